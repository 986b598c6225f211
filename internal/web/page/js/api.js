// This file calls the logger's JSON API and turns its errors into messages.

import { language, t, translateName } from "./i18n.js";

const MAX_ATTEMPTS = 8;

/** An error response from the logger. Its code is stable; its message is in English. */
export class ApiError extends Error {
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

export const apiURL = (path, parameters = {}) => `api/v1/${path}${queryString(parameters)}`;

/** Fetches a URL. It retries while the logger is busy, and reloads the page when the session has ended. */
async function request(url, options) {
  for (let attempt = 1; ; attempt++) {
    const response = await fetch(url, options);
    if (response.ok) return response;
    const error = new ApiError(await response.json());
    if (error.code === "sign_in") location.reload();
    if (error.code !== "busy" || attempt === MAX_ATTEMPTS) throw error;
    await new Promise((resolve) => setTimeout(resolve, 250 * attempt));
  }
}

export async function get(path, parameters, signal) {
  return (await request(apiURL(path, parameters), { signal })).json();
}

export async function post(path, body = {}) {
  const response = await request(apiURL(path), {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  });
  return response.status === 204 ? null : response.json();
}

/** Saves a small file, so that an error is shown on the page and not in the browser's list of downloads. */
export async function saveFile(url) {
  const response = await request(url);
  const [, encoded, plain] = response.headers.get("Content-Disposition").match(/filename(?:\*=utf-8''(.*)|="?([^"]*))/);
  const link = Object.assign(document.createElement("a"), {
    download: plain ?? decodeURIComponent(encoded),
    href: URL.createObjectURL(await response.blob()),
  });
  link.click();
  setTimeout(URL.revokeObjectURL, 60_000, link.href);
}

/** Returns an error's message in the viewer's language. The logger's own message is English and has the details. */
export function errorMessage(error) {
  if (!(error instanceof ApiError)) return t("error.unreachable");
  if (language === "en")
    return error.message
      .replace(/^[a-z]+ /, (first) => first[0].toUpperCase() + first.slice(1))
      .replace(/[^.?]$/, "$&.");
  return translateName("refusal", error.code, t("error.other")).replace("{detail}", () => error.message);
}
