// The address holds the whole view: #/trends?point=oven1.pv&from=-8h.
import { queryString } from "./api.js";

export function currentRoute() {
  const [path, query = ""] = location.hash.replace(/^#\/?/, "").split(/\?(.*)/s);
  return { path: path || "live", query: new URLSearchParams(query) };
}

export const link = (path, parameters = {}) => `#/${path}${queryString(parameters)}`;

/** Returns the present address with some parameters changed. */
export function amended(changes) {
  const { path, query } = currentRoute();
  return link(path, { ...Object.fromEntries([...query.keys()].map((name) => [name, query.getAll(name)])), ...changes });
}

/** Changes parameters. With replace, Back skips the change. */
export function amend(changes, replace = false) {
  if (replace) location.replace(amended(changes));
  else location.hash = amended(changes);
}
