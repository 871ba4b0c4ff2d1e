// Requests to the server.

export class Unreachable extends Error {
  message = "rpgt is not running. Start it again with “rpgt app”; your edits are kept.";
}

export async function ask(method, path, body) {
  const isJson = body && !(body instanceof FormData);
  const headers = { "X-Rpgt": "page", ...(isJson && { "Content-Type": "application/json" }) };
  let answer;
  try {
    answer = await (await fetch(`/api/${path}`, { method, headers, body: isJson ? JSON.stringify(body) : body })).json();
  } catch {
    throw new Unreachable();
  }
  if (answer.error) throw new Error(answer.error);
  return answer;
}

export async function upload(path, files) {
  const form = new FormData();
  for (const file of files) form.append("files", file);
  const { limit } = await ask("GET", "start");
  if (files.reduce((sum, file) => sum + file.size, 0) > limit - 100_000) {
    throw new Error(`The files are larger than the limit of ${limit / 1e6} MB.`);
  }
  return ask("POST", path, form);
}

/** A file that a task has made. */
export const fileOf = ({ name, content }) =>
  new File([Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0))], name);
