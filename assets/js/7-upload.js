// Streams dropped or chosen files to the server, one request each, and shows the progress.
"use strict";

(function (app) {
  function put(url, file, onProgress) {
    return new Promise((resolve, reject) => {
      const request = new XMLHttpRequest(); // fetch cannot report an upload's progress
      request.open("PUT", url);
      request.responseType = "json";
      request.upload.onprogress = (event) => onProgress(event.loaded);
      request.onload = () =>
        request.status === 200
          ? resolve(request.response)
          : reject(new Error(request.response?.error || `The upload failed (${request.status}).`));
      request.onerror = () =>
        reject(new Error(`${file.name} could not be sent. Is it a file, and faultlabel running?`));
      request.send(file);
    });
  }

  // `purpose` is "data", "dictionary", "known" for the open run, or "codes" for the upload `token`.
  // Data may join a `dataset`, or be the sensors to `link_to` one.
  async function upload(files, { purpose, token, dataset, link_to }) {
    if (!files.length) return;
    const total = files.reduce((sum, file) => sum + file.size, 0);
    const bar = app.element("progress", { max: total || 1, value: 0 });
    const box = app.element("div", { className: "toast uploading" }, "Uploading", bar);
    document.body.append(box);
    try {
      const sizes = files.map((file) => file.size);
      const started = await app.request("POST", "/api/uploads", { sizes });
      token ??= started.token;
      let sent = 0;
      for (const file of files) {
        const query = new URLSearchParams({ name: file.name, purpose });
        await put(`/api/uploads/${token}?${query}`, file, (bytes) => (bar.value = sent + bytes));
        sent += file.size;
      }
      if (purpose === "known") app.send({ type: "import_known", token });
      else app.send({ type: "uploaded", purpose, token, dataset, link_to });
    } catch (error) {
      app.toast(error.message, "error");
    } finally {
      box.remove();
    }
  }

  app.local.choose_files = function (action) {
    const multiple = !["codes", "known"].includes(action.purpose);
    const input = app.element("input", { type: "file", multiple });
    input.addEventListener("change", () => upload([...input.files], action));
    input.click();
  };

  const zone = () => document.getElementById("drop-zone");
  document.addEventListener("dragover", (event) => {
    event.preventDefault(); // or the browser would leave the page for the file
    zone()?.classList.add("over");
  });
  document.addEventListener("dragleave", () => zone()?.classList.remove("over"));
  document.addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    zone()?.classList.remove("over");
    upload([...event.dataTransfer.files], { purpose: "data" });
  });
})(window.faultlabel);
