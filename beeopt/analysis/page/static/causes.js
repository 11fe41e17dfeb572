// Telling what caused a failure from what merely differs between designs, hosts and runs.

const FOLDERS = /(?<![\w.])(?:[a-z]:)?(?:[\\/]+[^\s\\/'"]+)+(?=[\\/])/;
const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/;
const WORD = /[-+]?\.?\w(?:\w|[-+.](?=\d))*(?:(?<=\d)\.(?=[\s,\])]))?/; // numbers among them
const TOKEN = new RegExp(`${FOLDERS.source}|${UUID.source}|${WORD.source}|\\s+|.`, "gisu");

const INCIDENTAL = /\d|[\\/].|^tmp\w|^[-+]?(nan|inf|infinity|true|false)$/i;
const BEFORE_CODE = /(\b(code|status|signal|errno|winerror)|(^|[:*[(] ?)error|^step)[ :=#]*$/i;
const CODE = /^-?[a-z]*\d+$/i;
const BETWEEN_ITEMS = /^[\s,;:/-]*$/;
const [LONGEST, CUT] = [400, "..."];

/** The line that says what went wrong. */
function headline(error) {
  const lines = error.trim().split(/\r?\n/);
  const line = lines[0].startsWith("Traceback (") ? lines.at(-1) : lines[0];
  return line.length > LONGEST ? line.slice(0, LONGEST) + CUT : line;
}

/** What stays and what varies, in turn. A list of any length is one piece that varies. */
function piecesOf(line, names, labels) {
  const pieces = [""];
  for (const token of line.match(TOKEN) ?? []) {
    const before = pieces.at(-1);
    const stays = names.has(token) || (CODE.test(token) && BEFORE_CODE.test(before));
    if (stays || !(INCIDENTAL.test(token) || labels.has(token))) pieces.push(pieces.pop() + token);
    else if (pieces.length > 1 && BETWEEN_ITEMS.test(before))
      pieces.push(pieces.splice(-2).join("") + token, "");
    else pieces.push(token, "");
  }
  return pieces;
}

/**
 * Groups of { text, ids }, the commonest first. In the text, # stands for what differs.
 * `parsed` keeps the work done on each error, for the next call.
 */
export function causesOf(trials, ids, parsed) {
  const names = new Set(trials.columns.map(({ name }) => name));
  const labels = new Set(trials.variables.flatMap((variable) => variable.labels ?? []));
  const parse = (error) => {
    const line = headline(error);
    const pieces = piecesOf(line, names, labels);
    const key = pieces.map((piece, place) => (place % 2 ? "#" : piece)).join("");
    // A quotation is cut at a fixed length, and so at another word when its numbers are longer.
    const cut = line.endsWith(CUT) && line.length > 80;
    return { pieces, cut, key: (cut ? key.replace(/\S*$/, "") : key).replace(/\s/g, "") };
  };
  const failures = ids.map((id) => {
    const error = trials.errors.get(id);
    if (!parsed.has(error)) parsed.set(error, parse(error));
    return { id, ...parsed.get(error) };
  });
  const groups = [];
  for (const failure of failures.sort((a, b) => (a.key > b.key) - (a.key < b.key))) {
    const { id, pieces, key } = failure;
    const last = groups.at(-1);
    if (last?.cut ? key.startsWith(last.key) : key === last?.key) {
      const kept = (piece, place) => (place % 2 === 0 || piece === pieces[place] ? piece : "#");
      last.pieces = last.pieces.map(kept);
      last.ids.push(id);
    } else groups.push({ ...failure, ids: [id] });
  }
  return groups
    .map(({ pieces, ids }) => ({ text: pieces.join(""), ids: ids.sort((a, b) => a - b) }))
    .sort((a, b) => b.ids.length - a.ids.length || a.ids[0] - b.ids[0]);
}
