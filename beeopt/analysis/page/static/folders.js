// Trials' own files: from the server, or the pictures that a report carries.
import { el } from "./dom.js";
import { read, request } from "./source.js";

const [KEPT_PICTURES, DRAWING_SIZE] = [40, 1200];
const FRESH_MILLISECONDS = 5000; // for which the listing of a running trial holds

async function base64Of(blob) {
  const reader = new FileReader();
  await new Promise((done) => ((reader.onloadend = done), reader.readAsDataURL(blob)));
  return reader.result.slice(reader.result.indexOf(",") + 1);
}

export class Folders {
  #listings = new Map(); // id -> { stamp, listing }
  #pictures = new Map();
  carried = null; // in a report: id -> listing

  constructor(trials, study, redraw) {
    Object.assign(this, { trials, study, redraw });
  }

  /** { files, whole }, null if there is no folder to read, or undefined until that is known. */
  listing(id) {
    if (this.carried) return this.carried.get(id) ?? null;
    const { trials, study } = this;
    const [site, state] = [trials.sites.get(id), trials.state(trials.rowOf.get(id))];
    if (!site?.folder) return null;
    const period = Math.floor(Date.now() / FRESH_MILLISECONDS);
    const entry = this.#listings.get(id) ?? this.#listings.set(id, {}).get(id);
    const stamp = JSON.stringify([site, state, (state === "pending" || entry.lost) && period]);
    if (entry.stamp !== stamp && !entry.asking) {
      Object.assign(entry, { stamp, asking: true });
      read("files", { study, trial: id })
        .then(
          (listing) => Object.assign(entry, { listing, lost: false }),
          () => (entry.lost = true),
        )
        .then(() => ((entry.asking = false), this.redraw()));
    }
    return entry.listing;
  }

  /** Those of a trial's files that can be shown as pictures. */
  pictures(id) {
    const { files = [], mostPictureBytes = Infinity } = this.listing(id) ?? {};
    return files.filter(({ picture, size }) => picture && size <= mostPictureBytes);
  }

  async content(id, { name }, more = {}) {
    return (await request("file", { study: this.study, trial: id, name, ...more })).blob();
  }

  /** An element that fills itself. */
  picture(id, file) {
    const key = JSON.stringify([id, file.name, file.size, file.modified]);
    const pictures = this.#pictures;
    if (!pictures.has(key)) pictures.set(key, this.#pixels(id, file));
    const image = el("img.picture", { alt: file.name });
    const giveUp = () => {
      pictures.delete(key);
      image.replaceWith(el("p.note", {}, "This picture cannot be shown."));
    };
    pictures.get(key).then((source) => (image.src = source), giveUp);
    if (pictures.size > KEPT_PICTURES) pictures.delete(pictures.keys().next().value);
    return image;
  }

  /** An SVG becomes a PNG: in an <img> it runs no script, but it could in a tab of its own. */
  async #pixels(id, file) {
    const content = file.content ?? (await base64Of(await this.content(id, file)));
    const image = el("img", { src: `data:${file.picture};base64,${content}` });
    await image.decode();
    if (!file.picture.includes("svg")) return image.src;
    const scale = DRAWING_SIZE / Math.max(image.width, image.height);
    const [width, height] = [image.width, image.height].map((side) => Math.ceil(scale * side));
    const canvas = el("canvas", { width, height });
    canvas.getContext("2d").drawImage(image, 0, 0, width, height);
    return canvas.toDataURL();
  }
}
