// The files of the chosen design: its pictures, and a glance at any other.
import { card, changed, el, fill, save } from "./dom.js";
import { bytes } from "./format.js";
import { tagsOf } from "./tags.js";

const MOST_PICTURES = 4; // that show unasked

export class Files {
  #opened = null; // a name, which stays open from one design to the next

  constructor(selection, redraw, _, { folders }) {
    Object.assign(this, { selection, redraw, folders });
    [this.tags, this.gallery, this.list] = [el("span.row"), el("div.gallery"), el("div.row")];
    [this.glance, this.note] = [el("div.glance"), el("p.note")];
    this.node = card("files", "Files", this.tags, this.gallery, this.list, this.glance, this.note);
  }

  draw(row) {
    const { selection, folders } = this;
    const { trials } = selection;
    const id = trials.id.values[row];
    const listing = id ? folders.listing(id) : null;
    const names = (files) => files.map(({ name, size, modified }) => [name, size, modified]);
    // Once there, the card stays, so that the page does not jump from one design to the next.
    this.used ||= Boolean(listing) || folders.carried?.size > 0;
    this.node.hidden = !this.used;
    const { files = [] } = listing ?? {};
    const shown = [id, listing === null, names(files), this.#opened, selection.marksVersion];
    if (!changed(this.node, shown)) return;
    fill(this.node.querySelector("h2"), id ? `Files of trial ${id}` : "Files");
    fill(this.tags, tagsOf(selection, id));
    const pictures = id ? folders.pictures(id) : [];
    const opened = files.find(({ name }) => name === this.#opened);
    const onclick = (file) => () => {
      this.#opened = file === opened ? null : file.name;
      this.redraw();
    };
    const figure = (file) =>
      el(
        "figure",
        { onclick: onclick(file) },
        folders.picture(id, file),
        el("figcaption.note", {}, file.name),
      );
    const chip = (file) =>
      el(
        "button.chip",
        { onclick: onclick(file), "aria-pressed": String(file === opened) },
        el("span", {}, file.name),
        el("small", {}, bytes(file.size)),
      );
    const enlarged = pictures.includes(opened);
    fill(this.gallery, (enlarged ? [opened] : pictures.slice(0, MOST_PICTURES)).map(figure));
    fill(this.list, files.map(chip));
    fill(this.glance, opened && !folders.carried && this.#glance(id, opened, listing, enlarged));
    fill(this.note, id && this.#remark(listing));
  }

  #remark(listing) {
    if (this.folders.carried) {
      if (listing) return !listing.whole && "Some pictures were left out, to keep the report small.";
      return "The report has no picture of this trial. It carries those of the front and the baseline.";
    }
    if (listing === null) return "This trial has no folder within the server's reach.";
    return listing?.whole === false && "The folder holds more files than these.";
  }

  #glance(id, file, { mostBytes }, isPicture) {
    const [text, remark] = [el("pre", { hidden: true, tabindex: 0 }), el("span.note")];
    const complain = (error) => fill(remark, error.message);
    const show = async (end) => {
      const content = await end.text();
      if (content.includes("\0")) return fill(remark, "This is not text.");
      Object.assign(text, { textContent: content, hidden: !content });
      if (!content) fill(remark, "The file is empty.");
      if (end.size >= file.size) return;
      fill(remark, `Its last ${bytes(end.size)}.`);
      text.scrollTop = text.scrollHeight;
    };
    if (!isPicture) this.folders.content(id, file, { end: "" }).then(show).catch(complain);
    const onclick = () =>
      this.folders.content(id, file).then((all) => save(all, file.name.split("/").at(-1)), complain);
    const offer =
      file.size > mostBytes
        ? el("span.note", {}, `Over ${bytes(mostBytes)}, so take it from the folder.`)
        : el("button", { onclick }, "Download");
    return [text, el("div.row", {}, offer, remark)];
  }
}
