"""Run each as `python -m benchmarks.NAME`. The figures are in docs/benchmarks.md."""
