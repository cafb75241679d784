web: gunicorn --config python:faultlabel.web.gunicorn_config
worker: faultlabel worker
