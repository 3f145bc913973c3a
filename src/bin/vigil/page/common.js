// What all views share. Text from peers only ever becomes text nodes, as Preact makes no markup of it.

import { html, useEffect, useState } from "./vendor/htm-preact/standalone.module.js";

const PERIOD = 1000;
const PATIENCE = 5000;

/** The newest answer from `url`, undefined before the first, and whether the monitor still answers. */
export function useLive(url) {
  const [state, setState] = useState({});
  useEffect(() => {
    let timer;
    let isOver = !url;
    const poll = async () => {
      try {
        const response = await fetch(url, { signal: AbortSignal.timeout(PATIENCE) });
        const data = await response.json();
        if (!isOver) setState({ url, data });
      } catch {
        if (!isOver) setState((last) => ({ ...last, isCutOff: true }));
      }
      if (!isOver) timer = setTimeout(poll, PERIOD);
    };
    if (url) poll();
    return () => {
      isOver = true;
      clearTimeout(timer);
    };
  }, [url]);
  return [state.url === url ? state.data : undefined, state.isCutOff];
}

/** All that chooses what is shown is in the address, so that it can be shared. */
export function currentRoute() {
  const [view, query] = location.hash.replace(/^#\/?/, "").split(/\?(.*)/s);
  return { ...Object.fromEntries(new URLSearchParams(query)), view };
}

export function addressOf({ view, ...parameters }) {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value)).toString();
  return `#/${view}${query && "?"}${query}`;
}

export function amendRoute(changes) {
  location.replace(addressOf({ ...currentRoute(), ...changes }));
}

/** A search is for a part of a text, or with a star at its end for the start of one. */
export function matcher(search = "") {
  const wanted = search.trim().toLowerCase();
  const holds = wanted.endsWith("*")
    ? (text) => text.startsWith(wanted.slice(0, -1))
    : (text) => text.includes(wanted);
  return (...texts) => texts.some((text) => holds((text ?? "").toLowerCase()));
}

/** `cell2` comes before `cell10`. */
export const compareNames = new Intl.Collator("en", { numeric: true }).compare;

export const worst = (severities) => ["error", "warning"].find((it) => severities.includes(it));
export const worstFirst = (a, b) => rank(a.severity) - rank(b.severity);
const rank = (severity) => ({ error: 0, warning: 1 })[severity] ?? 2;

export function severityOfTopic({ writers, readers, dead }) {
  return dead.length ? "error" : worst([...writers, ...readers].map(([, severity]) => severity));
}

export function count(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : noun.endsWith("s") ? "es" : "s"}`;
}

function scaled(value, units) {
  const step = Math.max(0, Math.min(units.length - 1, Math.floor(Math.log10(value || 1) / 3)));
  const number = value / 1000 ** step;
  return `${Number(number.toPrecision(number < 100 ? 2 : 3))}${units[step]}`;
}

export const perSecond = (rate) => scaled(rate, ["/s", "k/s", "M/s"]);
export const bytesPerSecond = (rate) => scaled(rate, [" B/s", " kB/s", " MB/s", " GB/s"]);
export const nanoseconds = (length) => scaled(length, [" ns", " µs", " ms", " s"]);

export function timeOfDay(milliseconds) {
  return new Date(milliseconds).toLocaleTimeString("en-GB", { timeStyle: "medium" }) +
    `.${String(Math.floor(milliseconds % 1000)).padStart(3, "0")}`;
}

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export const Badge = ({ severity, children }) =>
  severity && html`<span class="badge ${severity}">${children ?? severity}</span>`;

export const TopicLink = ({ name }) => html`<a href=${addressOf({ view: "topic", name })}>${name}</a>`;

export const ProcessLink = ({ process }) =>
  html`<a href=${addressOf({ view: "graph", search: process.label })}>${process.label}</a>`;

export function Search({ route, children }) {
  return html`<div class="tools">
    <input type="search" id="search" aria-label="Search" placeholder="Search topics, processes and hosts (press /)"
      value=${route.search ?? ""} onInput=${(event) => amendRoute({ search: event.target.value })} />
    ${children}
  </div>`;
}

export function Table({ headings, children }) {
  const heading = (text) => html`<th class=${text.startsWith(">") ? "number" : ""}>${text.replace(">", "")}</th>`;
  return html`<table><thead><tr>${headings.map(heading)}</tr></thead><tbody>${children}</tbody></table>`;
}

export const Remainder = ({ shown, all }) =>
  all > shown && html`<p class="faint">${(all - shown).toLocaleString("en")} more are not shown. Search to narrow them down.</p>`;

export const Finding = ({ finding }) => html`<article class="card finding ${finding.severity}" data-kind=${finding.kind}>
  <h3>
    <${Badge} severity=${finding.severity} /> ${" "}
    ${finding.topic !== null && html`<${TopicLink} name=${finding.topic} />: `}${finding.title}
  </h3>
  <dl><dt>Cause</dt><dd>${finding.cause}</dd><dt>Fix</dt><dd>${finding.fix}</dd></dl>
</article>`;
