// @ts-check
// The staff console. Whatever the station says goes into the page as text, never as markup.

/** @typedef {{name: string, kind: string, title: ?string, price: ?string, hidden: boolean, fault: ?string, verdict: ?string, reasons: string[], size_bytes: number, awaits_review: ?string, sold_out: boolean}} Garment */
/** @typedef {{id: number, title: string, state: string, pass: ?string, progress: ?number, error: ?string, summary: ?string}} Job */
/** @typedef {{product: string, title: string, last_7_days: number, last_30_days: number, total: number}} TryOns */
/** @typedef {{name: string, made: string, measurements: ?Record<string, number>}} Scan */
/** @typedef {{name: string, size_bytes: number, age_s: number}} Recording */

const POLL_MS = 1000;
const PREVIEW_MS = 200;
const PAGE_LENGTH = 20;
const MOST_TRIED = 8;

/** The first garment of the page, and how many match the search. */
const shown = { offset: 0, total: 0 };

/** @type {(id: string) => any} */
const byId = (id) => document.getElementById(id);
/** @type {(folder: string, name: string) => string} */
const pathOf = (folder, name) => `/api/v1/${folder}/${encodeURIComponent(name)}`;
/** @type {(bytes: number) => string} */
const sizeOf = (bytes) => (bytes < 1e9 ? `${(bytes / 1e6).toFixed(1)} MB` : `${(bytes / 1e9).toFixed(0)} GB`);
/** @type {(seconds: number) => string} */
const spanOf = (seconds) => (seconds < 7200 ? `${Math.floor(seconds / 60)} min` : `${Math.floor(seconds / 3600)} h`);

/** @type {(tag: string, properties: object, ...children: (Node | string)[]) => HTMLElement} */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** @type {(method: string, path: string, body?: object) => Promise<any>} */
async function ask(method, path, body) {
  const sent = body instanceof FormData ? { body } : { body: JSON.stringify(body), headers: { "content-type": "application/json" } };
  const response = await fetch(path, { method, ...sent });
  if (response.status === 401) location.reload();
  const answer = response.status === 204 ? null : await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/** Runs what a click asked for, and shows how it went. @type {(work: () => any) => Promise<void>} */
async function act(work) {
  byId("alert").hidden = true;
  try {
    await work();
  } catch (error) {
    Object.assign(byId("alert"), { hidden: false, textContent: /** @type {Error} */ (error).message });
  }
  await refresh();
}

/** @type {(text: string, work: () => any, properties?: object) => HTMLElement} */
const button = (text, work, properties = {}) => element("button", { onclick: () => act(work), ...properties }, text);
/** @type {(path: string, name: string) => any} */
const erase = (path, name) => confirm(`Erase “${name}” for good?`) && ask("DELETE", path);

/** @type {(title: string, details: (Node | string)[], actions: Node[]) => HTMLElement} */
function row(title, details, actions) {
  const words = element("div", { className: "grow" }, element("strong", {}, title), element("small", {}, ...details));
  return element("li", {}, words, element("div", { className: "actions" }, ...actions));
}

/** @type {(garment: Garment) => void} */
function edit({ name, title, price }) {
  const [dialog, path] = [byId("editor"), pathOf("garments", name)];
  const fields = dialog.querySelector("form").elements;
  dialog.querySelector("h2").textContent = name;
  [fields.title.value, fields.price.value, dialog.returnValue] = [title ?? "", price ?? "", ""];
  /** @type {Record<string, () => any>} */
  const choices = {
    save: () => ask("PATCH", path, { title: fields.title.value, price: fields.price.value }),
    dye: () => ask("POST", `${path}/colourways`, { name: `${name} ${fields.colour.value}`, colour: fields.colour.value }),
    export: () => location.assign(`${path}/bundle`),
    delete: () => erase(path, name),
  };
  dialog.onclose = () => act(() => choices[dialog.returnValue]?.());
  dialog.showModal();
}

/** @type {(garment: Garment, place: number) => HTMLElement} */
function garmentRow(garment, place) {
  const { name, kind, title, price, hidden, fault, verdict, reasons, awaits_review, sold_out } = garment;
  const path = pathOf("garments", name);
  const { q, show } = byId("find").elements;
  // Among a search's results, the neighbours on the page are not those in the order.
  const isFixed = Boolean(q.value) || show.value !== "all";
  const state = sold_out ? "sold out" : awaits_review ? "waits for review" : hidden && "hidden";
  const details = [price, kind, title && name, state].filter(Boolean).join(" · ");
  const doubts = awaits_review ?? (reasons.length ? `${verdict}: ${reasons.join("; ")}` : "");
  const made = row(title ?? name, [details, element("div", { className: "warning" }, fault ?? doubts)], [
    button("Wear", () => ask("PUT", "/api/v1/outfit", { garments: [name] }), { disabled: Boolean(fault) }),
    button("↑", () => ask("PATCH", path, { move_by: -1 }), { disabled: isFixed || shown.offset + place === 0, ariaLabel: "Move up" }),
    button("↓", () => ask("PATCH", path, { move_by: 1 }), { disabled: isFixed || shown.offset + place === shown.total - 1, ariaLabel: "Move down" }),
    awaits_review ? button("Accept", () => ask("PATCH", path, { accepted: true })) : button(hidden ? "Show" : "Hide", () => ask("PATCH", path, { hidden: !hidden })),
    button("Edit", () => edit(garment)),
  ]);
  made.prepend(element("img", { alt: "", loading: "lazy", ...(fault ? {} : { src: `${path}/thumbnail` }) }));
  made.classList.toggle("hidden", hidden);
  return made;
}

/** @type {(job: Job) => HTMLElement} */
function jobRow({ id, title, state, pass, progress, error, summary }) {
  if (["done", "failed", "cancelled"].includes(state)) {
    return row(title, [element("span", { className: error ? "warning" : "" }, error ?? summary ?? state)], []);
  }
  const bar = element("progress", progress === null ? {} : { value: progress });
  return row(title, [pass ?? state, bar], [button("Cancel", () => ask("DELETE", `/api/v1/jobs/${id}`))]);
}

/** @type {(tried: TryOns) => HTMLElement} */
const tryOnRow = ({ title, last_7_days, last_30_days, total }) => row(title, [`${last_7_days} in 7 days · ${last_30_days} in 30 days · ${total} in all`], []);

/** @type {(scan: Scan) => HTMLElement} */
function scanRow({ name, made, measurements }) {
  const path = pathOf("scans", name);
  return row(name, [new Date(made).toLocaleString(), measurements ? "" : " · not measured"], [
    element("a", { href: `${path}/scan.html`, target: "_blank" }, "Report"),
    element("a", { href: `${path}/scan.rigged.glb`, download: "" }, "Model"),
    button("Erase", () => erase(path, name), { className: "danger" }),
  ]);
}

/** @type {(recording: Recording) => HTMLElement} */
function recordingRow({ name, size_bytes, age_s }) {
  const path = pathOf("recordings", name);
  return row(name, [`${sizeOf(size_bytes)} · ${spanOf(age_s)} ago`], [
    element("a", { href: path }, "Download"),
    button("Erase", () => erase(path, name), { className: "danger" }),
  ]);
}

/** @type {(finding: {subject: string, ok: boolean, text: string}) => HTMLElement} */
function findingRow({ subject, ok, text }) {
  return row(subject, [text], [element("span", { className: ok ? "" : "warning" }, ok ? "OK" : "Fault")]);
}

/** A list is drawn again only when it has changed, so that a finger on a button keeps it.
 * @type {(id: string, items: any[], draw: (item: any, place: number, all: any[]) => HTMLElement) => void} */
function fill(id, items, draw) {
  const list = byId(id);
  const content = JSON.stringify(items, (key, value) => (key === "age_s" ? spanOf(value) : value));
  if (list.content !== content) list.replaceChildren(...items.map(draw));
  list.content = content;
}

/** @type {(status: any) => void} */
function showStatus(status) {
  Object.assign(byId("health"), { className: status.ok ? "pill ok" : "pill", textContent: status.ok ? "Running" : "No picture" });
  const mode = status.mode === "scan" ? "booth" : status.mode;
  for (const choice of byId("modes").children) choice.ariaPressed = String(choice.dataset.mode === mode);
  const isLocal = /^https?:\/\/(127\.|\[::1\])/.test(status.links_url);
  const trouble = [status.trouble, status.last_error].filter(Boolean).join(" ");
  Object.assign(byId("trouble"), { hidden: !trouble, textContent: trouble });
  const facts = [
    ["Frames/s", status.frames_per_s.toFixed(0)],
    ["Shopper", status.shopper ? "here" : "none"],
    ["Free disk", sizeOf(status.free_bytes)],
    ["Running", spanOf(status.uptime_s)],
  ];
  fill("facts", facts, ([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value)));
  byId("links").textContent = `Photos and reports waiting for phones: ${status.links}.${isLocal ? " Phones cannot reach this station until web.listen is set." : ""}`;
  byId("forget").disabled = status.links === 0;
  byId("pull").hidden = !status.has_catalogue;
}

/** @type {() => Promise<void>} */
async function showGarments() {
  const { q, show } = byId("find").elements;
  /** @type {() => string} */
  const query = () => String(new URLSearchParams({ q: q.value, show: show.value, offset: String(shown.offset), limit: String(PAGE_LENGTH) }));
  const asked = query();
  const response = await fetch(`/api/v1/garments?${asked}`);
  const garments = await response.json();
  if (!response.ok || asked !== query()) return;
  shown.total = Number(response.headers.get("x-total-count"));
  if (shown.offset > 0 && garments.length === 0) return turnTo(0);
  fill("garments", garments.map((/** @type {Garment} */ own) => ({ ...own, asked })), garmentRow);
  byId("pages").hidden = shown.total <= PAGE_LENGTH;
  byId("place").textContent = `${shown.offset + 1} to ${shown.offset + garments.length} of ${shown.total}`;
  byId("earlier").disabled = shown.offset === 0;
  byId("later").disabled = shown.offset + PAGE_LENGTH >= shown.total;
}

/** @type {(offset: number) => Promise<void>} */
function turnTo(offset) {
  shown.offset = Math.max(offset, 0);
  return showGarments();
}

/** @type {() => Promise<void>} */
async function refresh() {
  try {
    const lists = ["status", `try-ons?limit=${MOST_TRIED}`, "jobs", "scans", "recordings", "checkup"];
    const [status, tryOns, jobs, scans, recordings, checkup] = await Promise.all(lists.map((name) => ask("GET", `/api/v1/${name}`)));
    showStatus(status);
    await showGarments();
    fill("try-ons", tryOns, tryOnRow);
    fill("jobs", jobs.slice(-5).reverse(), jobRow);
    fill("findings", checkup.findings, findingRow);
    Object.assign(byId("check"), { disabled: checkup.running, textContent: checkup.running ? "Checking…" : "Check it" });
    fill("scans", scans.reverse(), scanRow);
    fill("recordings", recordings.reverse(), recordingRow);
  } catch {
    Object.assign(byId("health"), { className: "pill", textContent: "Not reachable" });
  }
}

/** @type {() => Promise<void>} */
async function showPreview() {
  const [image, response] = [byId("preview"), await fetch("/api/v1/preview")];
  if (!response.ok) return;
  const previous = image.src;
  image.src = URL.createObjectURL(await response.blob());
  URL.revokeObjectURL(previous);
}

/** Repeats some work while the page is in view. @type {(work: () => Promise<void>, pauseMs: number) => Promise<void>} */
async function repeat(work, pauseMs) {
  for (;;) {
    if (!document.hidden) await work().catch(() => {});
    await new Promise((wake) => setTimeout(wake, pauseMs));
  }
}

/** @type {() => Promise<void>} */
async function upload() {
  const [form, submit] = [byId("add"), byId("upload")];
  if (!form.elements.file.files.length) throw new Error("Choose a file first, or record the garment here.");
  Object.assign(submit, { disabled: true, textContent: "Uploading…" });
  await ask("POST", "/api/v1/garments", new FormData(form)).finally(() => Object.assign(submit, { disabled: false, textContent: "Upload" }));
  form.reset();
}

/** @type {(submit: any) => Promise<void>} */
async function importFeed(submit) {
  const form = byId("import");
  if (!form.elements.feed.files.length) throw new Error("Choose the product export first.");
  const sent = new FormData(form, submit);
  submit.disabled = true;
  await ask("POST", "/api/v1/shop/import", sent).finally(() => (submit.disabled = false));
}

/** @type {() => Promise<void>} */
async function film() {
  const fields = [...new FormData(byId("add"))].filter(([key, value]) => key !== "file" && value);
  await ask("POST", "/api/v1/filmings", Object.fromEntries(fields));
  byId("add").reset();
}

for (const choice of byId("modes").children) choice.onclick = () => act(() => ask("PUT", "/api/v1/mode", { mode: choice.dataset.mode }));
byId("add").onsubmit = (/** @type {Event} */ event) => {
  event.preventDefault();
  act(upload);
};
byId("import").onsubmit = (/** @type {SubmitEvent} */ event) => {
  event.preventDefault();
  act(() => importFeed(event.submitter));
};
byId("find").oninput = () => turnTo(0);
byId("find").onsubmit = (/** @type {Event} */ event) => event.preventDefault();
byId("earlier").onclick = () => turnTo(shown.offset - PAGE_LENGTH);
byId("later").onclick = () => turnTo(shown.offset + PAGE_LENGTH);
byId("clear").hidden = isSecureContext;
byId("check").onclick = () => act(() => ask("POST", "/api/v1/checkup"));
byId("film").onclick = () => act(film);
byId("pull").onclick = () => act(() => ask("POST", "/api/v1/catalogue/pull"));
byId("forget").onclick = () => act(() => ask("DELETE", "/api/v1/links"));
byId("alert").onclick = () => (byId("alert").hidden = true);
repeat(refresh, POLL_MS);
repeat(showPreview, PREVIEW_MS);
