// This file starts the page: the sign-in form, the header, and the routing of URLs to views.

import { get, post } from "./api.js";
import { checksView } from "./batches/checks.js";
import { batchView } from "./batches/detail.js";
import { batchesView } from "./batches/list.js";
import { overlayView } from "./batches/overlay.js";
import { formatOffset, formatTime, now, setNow, setZone } from "./clock.js";
import { h, renderIfChanged, setChildren, setText } from "./dom.js";
import { eventsView } from "./events/view.js";
import { language, loadTranslations, t, translateName } from "./i18n.js";
import { liveView } from "./live/view.js";
import { setPreference } from "./preferences.js";
import { currentRoute, routeURL } from "./route.js";
import { startStatusPolling, statusSummary, watchStatus } from "./status.js";
import { poll } from "./timing.js";
import { trendsView } from "./trends/view.js";
import { chip, errorBox, form, icon, iconButton, labelledField } from "./widgets.js";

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
  const [otherLanguage, otherLabel] = language === "zh" ? ["en", "English"] : ["zh", "中文"];
  function switchTheme() {
    const root = document.documentElement;
    root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
    setPreference("theme", root.dataset.theme);
    dispatchEvent(new Event("themechange"));
  }
  return [
    h(
      "button.language",
      {
        lang: otherLanguage,
        onclick: () => {
          setPreference("language", otherLanguage);
          location.reload();
        },
      },
      otherLabel,
    ),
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
  setChildren(
    document.body,
    h("header.top", brand(), h("div.tools", preferenceButtons())),
    h(
      "main",
      form(
        "form.card.sign-in",
        signIn,
        h("h1", t("signIn")),
        labelledField(t("password"), password),
        errors.element,
        h("button.primary", t("signIn")),
      ),
    ),
  );
  password.focus();
}

function header(info, tabs) {
  const health = h("a.health", { href: routeURL("live"), role: "status" });
  const clock = h("time");
  watchStatus((status) => renderIfChanged(health, statusSummary(status), ([key, tone]) => chip(t(key), tone)));
  const tick = () => setText(clock, formatTime(now()));
  poll(1000, null, tick);
  tick();
  return h(
    "header.top",
    brand(),
    h("span.site", { title: `${info.site} · looplog ${info.version}` }, info.site),
    info.simulated && chip(t("simulated"), "info"),
    h("nav", tabs),
    h(
      "div.tools",
      health,
      h("span.clock", { title: t("plantTime") }, clock, h("small", `UTC${formatOffset(now())}`)),
      preferenceButtons(),
      info.password && h("button", { onclick: () => post("logout").finally(() => location.reload()) }, t("signOut")),
    ),
  );
}

function showApplication(info) {
  setZone(info.offsets);
  setNow(info.time);
  const tabs = sections.map((name) => h("a", { href: routeURL(name) }, icon(name), translateName("section", name)));
  const main = h("main");
  setChildren(document.body, header(info, tabs), main);
  startStatusPolling();

  let current;
  function navigate() {
    const { path, query } = currentRoute();
    if (!views.has(path)) return location.replace(routeURL("live"));
    const section = path.split("/")[0];
    if (current?.path !== path) {
      current?.controller.abort();
      const controller = new AbortController();
      current = { path, controller, view: views.get(path)(controller.signal) };
      setChildren(main, current.view.element);
      scrollTo(0, 0);
      tabs.forEach((tab, i) => {
        tab.ariaCurrent = sections[i] === section ? "page" : null;
      });
      document.title = `${translateName("section", section)} · ${info.site} · looplog`;
    }
    if (path === section) tabs[sections.indexOf(section)].href = location.hash; // the tab's link keeps its last query
    current.view.show(query);
  }
  addEventListener("hashchange", navigate);
  navigate();
}

const info = await get("info");
await loadTranslations(info.language);
if (info.signed_in) showApplication(info);
else showSignIn();
