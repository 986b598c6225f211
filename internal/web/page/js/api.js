import { language, t, word } from "./i18n.js";

const RETRIES = 8;

export class Refusal extends Error {
  constructor({ error, code }) {
    super(error);
    this.code = code;
  }
}

/** Returns a query string. A list repeats its name; an empty value is left out. */
export function queryString(parameters) {
  const pairs = Object.entries(parameters).flatMap(([name, values]) => [values].flat().map((value) => [name, value]));
  const query = new URLSearchParams(pairs.filter(([, value]) => value)).toString();
  return query && `?${query}`;
}

export const address = (path, parameters = {}) => `api/v1/${path}${queryString(parameters)}`;

async function request(url, options) {
  for (let attempt = 1; ; attempt++) {
    const response = await fetch(url, options);
    if (response.ok) return response;
    const refusal = new Refusal(await response.json());
    if (refusal.code === "sign_in") location.reload();
    if (refusal.code !== "busy" || attempt === RETRIES) throw refusal;
    await new Promise((resolve) => setTimeout(resolve, 250 * attempt));
  }
}

export async function get(path, parameters, signal) {
  return (await request(address(path, parameters), { signal })).json();
}

export async function post(path, body = {}) {
  const response = await request(address(path), { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
  return response.status === 204 ? null : response.json();
}

/** Saves a small file, so that a refusal can be shown on the page and not in the browser's list of downloads. */
export async function save(url) {
  const response = await request(url);
  const [, encoded, plain] = response.headers.get("Content-Disposition").match(/filename(?:\*=utf-8''(.*)|="?([^"]*))/);
  const link = Object.assign(document.createElement("a"), { download: plain ?? decodeURIComponent(encoded), href: URL.createObjectURL(await response.blob()) });
  link.click();
  setTimeout(URL.revokeObjectURL, 60_000, link.href);
}

/** Says what went wrong in the viewer's language. The logger's own sentence is English and has the details. */
export function explain(error) {
  if (!(error instanceof Refusal)) return t("error.unreachable");
  if (language === "en") return error.message.replace(/^[a-z]+ /, (first) => first[0].toUpperCase() + first.slice(1)).replace(/[^.?]$/, "$&.");
  return word("refusal", error.code, t("error.other")).replace("{detail}", () => error.message);
}
