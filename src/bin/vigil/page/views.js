// The views that are lists: problems, the timeline, topics and processes.

import { html } from "./vendor/htm-preact/standalone.module.js";
import {
  Badge, Finding, ProcessLink, Remainder, Search, Table, TopicLink, amendRoute, bytesPerSecond,
  compareNames, count, matcher, perSecond, severityOfTopic, timeOfDay, useLive, worstFirst,
} from "./common.js";

const MOST_ROWS = 200;
/** Until then, processes may not have been found or have reported. */
const SETTLING = 2000;

const NoMatch = () => html`<p class="card">Nothing matches this search.</p>`;

function summary({ processes, topics }) {
  const alive = processes.filter((it) => !it.dead);
  const hosts = new Set(alive.map((it) => it.host)).size;
  const silent = alive.filter((it) => !it.reports).length;
  const unknown = silent ? ` No statuses come from ${count(silent, "process")}; Processes tells why.` : "";
  return `${count(alive.length, "process")} on ${count(hosts, "host")}, with ${count(topics.length, "topic")}.${unknown}`;
}

export function Problems({ overview, route }) {
  const { findings, finding_count: all } = overview;
  if (!all && overview.age < SETTLING) return html`<h1>Looking for processes…</h1>`;
  if (!all && !overview.processes.length) {
    return html`<h1>Nobody is in domain ${overview.domain}</h1>
      <p class="card">
        Start the monitor with the same <code>--domain</code>, <code>VIGIL_NETWORK</code> and ${" "}
        <code>VIGIL_PEERS</code> as your programs. <code>vigil doctor</code> checks the network.
      </p>`;
  }
  if (!all) {
    return html`<h1 class="recovery toned">Nothing is wrong</h1>
      <p class="lead">${summary(overview)}</p>
      <p class="card recovery">
        No mismatch, lost writer, missed deadline, lost or rejected sample, or slow listener.
        The <a href="#/timeline">timeline</a> has what happened earlier.
      </p>`;
  }
  const matches = matcher(route.search);
  const found = findings.filter((it) => matches(it.topic, it.title, ...it.processes.map(({ host }) => host)));
  return html`<h1>${count(all, "problem")} now, worst first</h1>
    <p class="lead">${summary(overview)}</p>
    <${Search} route=${route} />
    ${found.slice(0, MOST_ROWS).map((finding) => html`<${Finding} finding=${finding} />`)}
    ${!found.length && html`<${NoMatch} />`}
    <${Remainder} shown=${MOST_ROWS} all=${route.search ? found.length : all} />`;
}

export function Timeline({ route }) {
  const [entries = []] = useLive("api/timeline");
  const matches = matcher(route.search);
  const found = entries.filter((it) => (route.all || it.severity !== "routine") && matches(it.topic, it.text, it.host));
  const row = (entry) => html`<tr>
    <td class="brief faint">${timeOfDay(entry.time)}</td>
    <td><${Badge} severity=${entry.severity} /></td>
    <td class="brief">${entry.topic !== null && html`<${TopicLink} name=${entry.topic} />`}</td>
    <td>${entry.text}</td>
  </tr>`;
  return html`<h1>Timeline</h1>
    <p class="lead">Status changes since the monitor started, newest first.</p>
    <${Search} route=${route}>
      <label>
        <input type="checkbox" checked=${Boolean(route.all)} onChange=${(event) => amendRoute({ all: event.target.checked && "1" })} />
        ${" "} Also joins, departures and matches
      </label>
    <//>
    ${found.length
      ? html`<${Table} headings=${["Time", "Kind", "Topic", "What happened"]}>${found.slice(0, MOST_ROWS).map(row)}<//>`
      : route.search ? html`<${NoMatch} />` : html`<p class="card">Nothing has gone wrong since the monitor started.</p>`}
    <${Remainder} shown=${MOST_ROWS} all=${found.length} />`;
}

/** Those with a matching name or type, or with an endpoint in a matching process. */
export function searchTopics({ topics, processes }, search) {
  const matches = matcher(search);
  const isChosen = processes.map((it) => matches(it.label, it.host));
  const placesOf = (topic) => [...topic.writers, ...topic.readers].map(([place]) => place).concat(topic.dead);
  return topics
    .filter((topic) => matches(topic.name, topic.type) || placesOf(topic).some((place) => isChosen[place]))
    .map((topic) => ({ ...topic, severity: severityOfTopic(topic) }));
}

export function Topics({ overview, route }) {
  const found = searchTopics(overview, route.search).sort((a, b) => worstFirst(a, b) || compareNames(a.name, b.name));
  const row = (topic) => html`<tr key=${topic.name}>
    <td><${TopicLink} name=${topic.name} /> <${Badge} severity=${topic.severity} /></td>
    <td class="faint">${topic.type}</td>
    <td class="number">${topic.writers.length}</td>
    <td class="number">${topic.readers.length}</td>
    <td class="number">${perSecond(topic.rate)}</td>
    <td class="number">${bytesPerSecond(topic.bytes)}</td>
  </tr>`;
  return html`<h1>${count(found.length, "topic")}</h1>
    <p class="lead">Those with a problem come first. Open one for its endpoints, QoS, type, rates and samples.</p>
    <${Search} route=${route} />
    <${Table} headings=${["Topic", "Type", ">Writers", ">Readers", ">Samples written", ">Bytes written"]}>
      ${found.slice(0, MOST_ROWS).map(row)}
    <//>
    <${Remainder} shown=${MOST_ROWS} all=${found.length} />`;
}

function statusesOf(process) {
  if (process.dead) return "It has died";
  if (process.reports) return "Reported";
  return process.vendor.startsWith("Vigil")
    ? "None: it has no endpoint, has VIGIL_MONITORING=off, or is release 0.1"
    : "None: another vendor's process shows only what discovery tells";
}

export function Processes({ overview, route }) {
  const matches = matcher(route.search);
  const all = overview.processes.map((it) => ({ ...it, writers: 0, readers: 0 }));
  for (const topic of overview.topics) {
    for (const role of ["writers", "readers"]) topic[role].forEach(([place]) => all[place][role]++);
  }
  const found = all.filter((it) => matches(it.label, it.host))
    .sort((a, b) => worstFirst(a, b) || compareNames(a.label, b.label));
  const row = (process) => html`<tr key=${process.key}>
    <td><${ProcessLink} process=${process} /> <${Badge} severity=${process.severity} /></td>
    <td>${process.host}</td>
    <td>${process.vendor}</td>
    <td class="number">${process.writers}</td>
    <td class="number">${process.readers}</td>
    <td class="faint">${statusesOf(process)}</td>
  </tr>`;
  return html`<h1>${count(found.length, "process")}</h1>
    <p class="lead">Open one to see its topics and peers in the graph.</p>
    <${Search} route=${route} />
    <${Table} headings=${["Process", "Host", "Vendor", ">Writers", ">Readers", "Statuses"]}>${found.slice(0, MOST_ROWS).map(row)}<//>
    <${Remainder} shown=${MOST_ROWS} all=${found.length} />`;
}
