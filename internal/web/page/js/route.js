// This file reads and changes the URL's fragment, which holds a view's whole state: #/trends?point=oven1.pv&from=-8h.

import { queryString } from "./api.js";

export function currentRoute() {
  const [path, query = ""] = location.hash.replace(/^#\/?/, "").split(/\?(.*)/s);
  return { path: path || "live", query: new URLSearchParams(query) };
}

export const routeURL = (path, parameters = {}) => `#/${path}${queryString(parameters)}`;

/** Returns the current URL with some parameters changed. */
export function routeURLWith(changes) {
  const { path, query } = currentRoute();
  return routeURL(path, {
    ...Object.fromEntries([...query.keys()].map((name) => [name, query.getAll(name)])),
    ...changes,
  });
}

/** Changes parameters of the current route. With replace, the browser's history gets no new entry. */
export function updateRoute(changes, replace = false) {
  if (replace) location.replace(routeURLWith(changes));
  else location.hash = routeURLWith(changes);
}
