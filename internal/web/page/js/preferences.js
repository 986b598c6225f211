// This file keeps the viewer's choices in local storage, where the browser allows it.

export function getPreference(name) {
  try {
    return localStorage.getItem(`looplog.${name}`);
  } catch {
    return null;
  }
}

export function setPreference(name, value) {
  try {
    localStorage.setItem(`looplog.${name}`, value);
  } catch {
    // The choice lasts until the page is closed.
  }
}
