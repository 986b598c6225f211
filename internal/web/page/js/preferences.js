// What a viewer chose is kept in the browser, where that allows it.

export function recall(name) {
  try {
    return localStorage.getItem(`looplog.${name}`);
  } catch {
    return null;
  }
}

export function remember(name, value) {
  try {
    localStorage.setItem(`looplog.${name}`, value);
  } catch {
    // The choice lasts until the page is closed.
  }
}
