import { get, post } from "./api.js";
import { checksView } from "./batches/checks.js";
import { batchView } from "./batches/detail.js";
import { batchesView } from "./batches/list.js";
import { overlayView } from "./batches/overlay.js";
import { formatOffset, formatTime, now, setNow, setZone } from "./clock.js";
import { fill, h, refill, setText } from "./dom.js";
import { eventsView } from "./events/view.js";
import { language, loadTexts, t, word } from "./i18n.js";
import { liveView } from "./live/view.js";
import { remember } from "./preferences.js";
import { currentRoute, link } from "./route.js";
import { startStatus, summary, watchStatus } from "./status.js";
import { every } from "./timing.js";
import { trendsView } from "./trends/view.js";
import { chip, errorBox, form, icon, iconButton, labelled } from "./widgets.js";

// A view is called with a signal that aborts when it is left, and returns {element, show(query)}.
const views = new Map([
  ["live", liveView],
  ["trends", trendsView],
  ["batches", batchesView],
  ["batches/one", batchView],
  ["batches/overlay", overlayView],
  ["batches/checks", checksView],
  ["events", eventsView],
]);
const sections = ["live", "trends", "batches", "events"];

const brand = () => h("span.brand", h("img", { src: "icon.svg", alt: "" }), "looplog");

function preferenceButtons() {
  const other = language === "zh" ? ["en", "English"] : ["zh", "中文"];
  function switchTheme() {
    const root = document.documentElement;
    root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
    remember("theme", root.dataset.theme);
    dispatchEvent(new Event("themechange"));
  }
  return [
    h("button.language", { lang: other[0], onclick: () => (remember("language", other[0]), location.reload()) }, other[1]),
    iconButton("theme", t("theme"), switchTheme),
  ];
}

function showSignIn() {
  const errors = errorBox();
  const password = h("input", { type: "password", name: "password", autocomplete: "current-password", required: true });
  async function signIn() {
    if (await errors.run(() => post("login", { password: password.value }))) location.reload();
    else password.select();
  }
  fill(document.body, h("header.top", brand(), h("div.tools", preferenceButtons())),
    h("main", form("form.card.sign-in", signIn, h("h1", t("signIn")), labelled(t("password"), password), errors.element, h("button.primary", t("signIn")))));
  password.focus();
}

function header(info, tabs) {
  const health = h("a.health", { href: link("live"), role: "status" }), clock = h("time");
  watchStatus((status) => refill(health, summary(status), ([key, tone]) => chip(t(key), tone)));
  const tick = () => setText(clock, formatTime(now()));
  every(1000, null, tick);
  tick();
  return h("header.top", brand(), h("span.site", { title: `${info.site} · looplog ${info.version}` }, info.site),
    info.simulated && chip(t("simulated"), "info"), h("nav", tabs),
    h("div.tools", health, h("span.clock", { title: t("plantTime") }, clock, h("small", `UTC${formatOffset(now())}`)), preferenceButtons(),
      info.password && h("button", { onclick: () => post("logout").finally(() => location.reload()) }, t("signOut"))));
}

function showApplication(info) {
  setZone(info.offsets);
  setNow(info.time);
  const tabs = sections.map((name) => h("a", { href: link(name) }, icon(name), word("section", name)));
  const main = h("main");
  fill(document.body, header(info, tabs), main);
  startStatus();

  let open;
  function navigate() {
    const { path, query } = currentRoute();
    if (!views.has(path)) return location.replace(link("live"));
    const section = path.split("/")[0];
    if (open?.path !== path) {
      open?.controller.abort();
      const controller = new AbortController();
      open = { path, controller, view: views.get(path)(controller.signal) };
      fill(main, open.view.element);
      scrollTo(0, 0);
      tabs.forEach((tab, i) => (tab.ariaCurrent = sections[i] === section ? "page" : null));
      document.title = `${word("section", section)} · ${info.site} · looplog`;
    }
    if (path === section) tabs[sections.indexOf(section)].href = location.hash; // a tab comes back as it was left
    open.view.show(query);
  }
  addEventListener("hashchange", navigate);
  navigate();
}

const info = await get("info");
await loadTexts(info.language);
if (info.signed_in) showApplication(info);
else showSignIn();
