// @ts-check
// A shopper's phone as the mirror's remote. Looks are kept on the phone alone, so they outlast the visit.

/** @typedef {{name: string, title: string, price: ?string, colour: ?string, page: ?string, sizes: string[], has_size_chart?: boolean, picture?: string}} Garment */

const POLL_MS = 1500;
const TYPING_MS = 200;
const MOST_LOOKS = 30;
const KEPT_PICTURE_PX = 168;
const GONE = 410;

/** @type {Record<string, string>} */
const words = JSON.parse(document.body.dataset.words ?? "{}");
const base = location.pathname;
/** @type {(id: string) => any} */
const byId = (id) => document.getElementById(id);
/** @type {(name: string) => string} */
const pictureOf = (name) => `${base}/thumbnails/${encodeURIComponent(name)}`;
/** @type {(garments: Garment[]) => string} */
const keyOf = (garments) => JSON.stringify(garments.map((own) => own.name));

/** @type {Garment[]} */
let worn = [];
/** @type {Garment[][]} */
let looks = [];
let isOver = false;
/** Counts searches, so that a slow answer cannot replace a later one. */
let searches = 0;
let typing = 0;

/** @type {(tag: string, properties: object, ...children: (Node | string)[]) => HTMLElement} */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** @type {(shown: "browse" | "looks") => void} */
function showTab(shown) {
  for (const tab of ["browse", "looks"]) {
    byId(tab).hidden = tab !== shown;
    byId(`to-${tab}`).ariaPressed = String(tab === shown);
  }
  byId("filters").hidden = shown !== "browse";
}

/** Gives nothing if the station is out of reach, or refuses. @type {(path: string, body?: object) => Promise<any>} */
async function ask(path, body) {
  const response = await fetch(base + path, body ? { method: "POST", body: JSON.stringify(body) } : {}).catch(() => null);
  if (response?.status === GONE) {
    isOver = true;
    byId("ended").hidden = false;
    byId("to-browse").hidden = byId("outfit").hidden = true;
    showTab("looks");
  }
  return response?.ok ? response.json() : null;
}

/** @type {(garment: Garment) => HTMLElement} */
const details = ({ colour, price }) => element("small", {}, [colour, price].filter(Boolean).join(" · "));

/** @type {() => void} */
function markWorn() {
  for (const button of byId("garments").querySelectorAll("button")) button.ariaPressed = String(worn.some((own) => own.name === button.value));
  byId("save").disabled = looks.some((look) => keyOf(look) === keyOf(worn));
}

/** @type {(answer: ?{garments: Garment[]}) => void} */
function showOutfit(answer) {
  if (!answer || isOver || keyOf(answer.garments) === keyOf(worn)) return;
  worn = answer.garments;
  /** @type {(garment: Garment) => HTMLElement} */
  const piece = ({ name, title }) => {
    const takeOff = element("button", { ariaLabel: words.take_off, hidden: worn.length < 2, onclick: () => change({ take_off: name }) }, "✕");
    return element("div", { className: "piece" }, element("img", { src: pictureOf(name), alt: "" }), element("span", {}, title), takeOff);
  };
  byId("worn").replaceChildren(...worn.map(piece).reverse());
  byId("outfit").hidden = worn.length === 0;
  byId("to-size").hidden = !worn.some((own) => own.has_size_chart);
  byId("advice").replaceChildren();
  markWorn();
}

/** @type {(wish: object) => Promise<void>} */
const change = async (wish) => showOutfit(await ask("/outfit", wish));

/** @type {(garment: Garment) => HTMLElement} */
function card(garment) {
  const picture = element("img", { loading: "lazy", alt: "", src: pictureOf(garment.name) });
  const properties = { value: garment.name, onclick: () => change({ put_on: garment.name }) };
  return element("li", {}, element("button", properties, picture, element("strong", {}, garment.title), details(garment)));
}

/** @type {(offset: number) => Promise<void>} */
async function search(offset) {
  const number = ++searches;
  const query = new URLSearchParams([...new FormData(byId("filters")), ["offset", offset]].map((pair) => pair.map(String)));
  const found = await ask(`/garments?${query}`);
  if (!found || number !== searches) return;
  const list = byId("garments");
  if (offset === 0) {
    list.replaceChildren();
    scrollTo(0, 0);
  }
  list.append(...found.garments.map(card));
  byId("nothing").hidden = found.total > 0;
  byId("more").hidden = list.children.length >= found.total;
  markWorn();
}

/** @type {(kept: Garment[][]) => void} */
function keepLooks(kept) {
  looks = kept.slice(0, MOST_LOOKS);
  try {
    localStorage.setItem("looks", JSON.stringify(looks));
  } catch {
    // A private window keeps them only while the page is open.
  }
  /** @type {(garment: Garment) => HTMLElement} */
  const piece = (garment) => {
    const link = { href: garment.page, target: "_blank", rel: "noreferrer" };
    const title = /^https?:/.test(garment.page ?? "") ? element("a", link, garment.title) : element("strong", {}, garment.title);
    const text = element("div", {}, title, details(garment), element("small", {}, garment.sizes.join(", ")));
    return element("div", { className: "piece" }, element("img", { alt: "", ...(garment.picture && { src: garment.picture }) }), text);
  };
  /** @type {(look: Garment[]) => HTMLElement} */
  const entry = (look) => {
    const remove = element("button", { onclick: () => keepLooks(looks.filter((own) => own !== look)) }, words.remove);
    return element("article", {}, ...look.map(piece).reverse(), remove);
  };
  byId("looks").replaceChildren(...looks.map(entry));
  byId("to-looks").textContent = `${words.my_looks} (${looks.length})`;
  markWorn();
}

/** With a copy of its picture, which the station gives no longer after the visit. @type {(garment: Garment) => Promise<Garment>} */
async function withPicture(garment) {
  const image = Object.assign(new Image(), { src: pictureOf(garment.name) });
  const canvas = Object.assign(document.createElement("canvas"), { width: KEPT_PICTURE_PX, height: KEPT_PICTURE_PX });
  const isLoaded = await image.decode().then(() => true, () => false);
  if (isLoaded) canvas.getContext("2d")?.drawImage(image, 0, 0, KEPT_PICTURE_PX, KEPT_PICTURE_PX);
  return isLoaded ? { ...garment, picture: canvas.toDataURL("image/jpeg", 0.8) } : garment;
}

/** @type {() => Garment[][]} */
function keptLooks() {
  try {
    return JSON.parse(localStorage.getItem("looks") ?? "[]");
  } catch {
    return [];
  }
}

/** @type {(event: Event) => Promise<void>} */
async function askSize(event) {
  event.preventDefault();
  const given = [...new FormData(byId("person"))].filter(([, value]) => value !== "").map(([name, value]) => [name, Number(value)]);
  byId("ask-size").disabled = true;
  byId("advice").replaceChildren(element("p", {}, words.size_wait));
  const answer = await ask("/size", Object.fromEntries(given));
  /** @type {(garment: {title: string, advice: string[]}) => HTMLElement[]} */
  const entry = ({ title, advice }) => [element("h2", {}, title), ...advice.map((sentence) => element("p", {}, sentence))];
  byId("advice").replaceChildren(...(answer?.garments ?? []).flatMap(entry));
  byId("ask-size").disabled = false;
  if (isOver) byId("sizing").close();
}

/** @type {() => Promise<void>} */
async function start() {
  const fields = byId("filters").elements;
  for (const node of /** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll("[data-say]"))) node.textContent = words[node.dataset.say ?? ""];
  fields.q.placeholder = fields.q.ariaLabel = words.search;
  for (const name of ["kind", "colour", "size"]) fields[name].ariaLabel = fields[name].options[0].text;
  keepLooks(keptLooks());
  const filters = await ask("/filters");
  for (const [kind, name] of Object.entries(filters?.kinds ?? {})) fields.kind.append(new Option(name, kind));
  for (const name of ["colour", "size"]) {
    fields[name].append(...(filters?.[`${name}s`] ?? []).map((/** @type {string} */ own) => new Option(own, own)));
    fields[name].hidden = fields[name].options.length < 2;
  }
  await search(0);
  while (!isOver) {
    if (!document.hidden) showOutfit(await ask("/outfit"));
    await new Promise((wake) => setTimeout(wake, POLL_MS));
  }
}

byId("to-browse").onclick = () => showTab("browse");
byId("to-looks").onclick = () => showTab("looks");
byId("to-size").onclick = () => byId("sizing").showModal();
byId("person").onsubmit = askSize;
byId("more").onclick = () => search(byId("garments").children.length);
byId("save").onclick = async () => {
  byId("save").disabled = true;
  keepLooks([await Promise.all(worn.map(withPicture)), ...looks]);
};
byId("filters").oninput = () => {
  clearTimeout(typing);
  typing = setTimeout(() => search(0), TYPING_MS);
};
byId("filters").onsubmit = (/** @type {Event} */ event) => {
  event.preventDefault();
  byId("filters").elements.q.blur();
};
start();
