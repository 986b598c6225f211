// This file sets the light or dark theme.
// It is a classic script, so that it runs before the first paint and a dark page never flashes white.

{
  let chosen = null;
  try {
    chosen = localStorage.getItem("looplog.theme");
  } catch {
    // Storage is turned off: follow the system.
  }
  document.documentElement.dataset.theme =
    chosen ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
}
