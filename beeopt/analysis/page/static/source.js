// Reading from the server.

export class Refusal extends Error {
  constructor(body) {
    super(body.message);
    this.code = body.code;
  }
}

export async function request(what, query = {}) {
  const token = sessionStorage.getItem("beeopt-token");
  const response = await fetch(`dashboard/${what}?${new URLSearchParams(query)}`, {
    headers: token ? { authorization: `Bearer ${token}` } : {},
  });
  if (!response.ok) throw new Refusal(await response.json());
  return response;
}

export const read = async (what, query) => (await request(what, query)).json();

/** Yields these trials, a chunk at a time. */
export async function* readTrials(study, ids, size) {
  let runs = [];
  let count = 0;
  for (const [place, id] of ids.entries()) {
    if (runs.at(-1)?.[1] === id - 1) runs.at(-1)[1] = id;
    else runs.push([id, id]);
    if (++count === size || runs.length === 400 || place === ids.length - 1) {
      yield await read("trials", { study, ids: runs.map((run) => run.join("-")).join(",") });
      [runs, count] = [[], 0];
    }
  }
}
