// One topic: its problems, rates, endpoints, type and samples.

import { html, useEffect, useRef } from "./vendor/htm-preact/standalone.module.js";
import {
  Finding, ProcessLink, Table, amendRoute, bytesPerSecond, colour, nanoseconds, perSecond, timeOfDay, useLive,
} from "./common.js";

const PLOT_HEIGHT = 170;
/** In seconds, so that the first points are not stretched. */
const SHORTEST_SPAN = 60;

function Plot({ title, labels, format, data, isDark }) {
  const container = useRef();
  const plot = useRef();
  useEffect(() => {
    const axis = { stroke: colour("faint"), grid: { stroke: colour("line"), width: 1 }, ticks: { show: false } };
    const line = (label, index) => ({
      label, stroke: colour(index ? "recovery" : "link"), width: 2, dash: index ? [6, 4] : [], points: { show: false },
    });
    const options = {
      title,
      width: container.current.clientWidth,
      height: PLOT_HEIGHT,
      legend: { live: false },
      cursor: { show: false },
      scales: {
        x: { range: (_, first, last) => [Math.min(first, last - SHORTEST_SPAN), last] },
        y: { range: (_, least, most) => [0, 1.15 * most || 1] },
      },
      series: [{}, ...labels.map(line)],
      axes: [
        { ...axis, space: 90, values: (_, times) => times.map((time) => timeOfDay(1000 * time).slice(0, 8)) },
        { ...axis, size: 76, values: (_, values) => values.map(format) },
      ],
    };
    plot.current = new uPlot(options, data, container.current);
    return () => plot.current.destroy();
  }, [isDark]);
  useEffect(() => {
    plot.current.setSize({ width: container.current.clientWidth, height: PLOT_HEIGHT });
    plot.current.setData(data);
  }, [data]);
  return html`<div class="card"><div ref=${container}></div></div>`;
}

function Rates({ topic: { now, rates }, isDark }) {
  const times = rates.map((_, index) => now / 1000 - (rates.length - 1 - index));
  const [written, received, bytes] = [0, 1, 2].map((column) => rates.map((point) => point[column]));
  return html`<div class="plots">
    <${Plot} title="Samples" labels=${["written", "received by all readers"]} format=${perSecond}
      data=${[times, written, received]} isDark=${isDark} />
    <${Plot} title="Bytes" labels=${["written"]} format=${bytesPerSecond} data=${[times, bytes]} isDark=${isDark} />
  </div>`;
}

function Figures({ report }) {
  if (!report) return html`<td colspan="5" class="faint">This process reports no statuses.</td>`;
  const counts = [["writers_not_alive", report.not_alive], ...report.counts].filter(([, total]) => total);
  const status = ([name, total]) => html`<div class="brief">${name.replaceAll("_", " ")}: <b>${total}</b></div>`;
  return html`
    <td class="number">${report.matched}</td>
    <td class="number">${perSecond(report.rate)}</td>
    <td class="number">${report.cached}${report.backlog > 0 && html`<div>+ ${report.backlog} waiting</div>`}</td>
    <td class="brief">
      ${report.mean_call === null ? html`<span class="faint">none seen</span>` : html`mean ${nanoseconds(report.mean_call)}`}
      ${report.longest_call > 0 && html`<div>longest ${nanoseconds(report.longest_call)}</div>`}
    </td>
    <td>${counts.length ? counts.map(status) : html`<span class="faint">none</span>`}</td>`;
}

const Endpoint = ({ endpoint }) => html`<tr>
  <td class="brief" title=${endpoint.guid}>
    ${endpoint.role} in <${ProcessLink} process=${endpoint.process} />
    <div class="faint">${endpoint.process.host && `on ${endpoint.process.host}`}</div>
  </td>
  <td>${endpoint.qos}</td>
  <${Figures} report=${endpoint.report} />
</tr>`;

function Samples({ name }) {
  const [samples = []] = useLive(`api/samples?name=${encodeURIComponent(name)}`);
  const row = (sample) => html`<tr>
    <td class="brief faint">${timeOfDay(sample.time)}</td>
    <td class="brief">${sample.process}</td>
    <td><code class="sample">${sample.text}</code></td>
  </tr>`;
  return samples.length
    ? html`<${Table} headings=${["Written at", "By", "Sample"]}>${samples.map(row)}<//>`
    : html`<p class="card">Waiting for a sample. Only writers that report statuses give theirs; <code>vigil echo</code> shows any.</p>`;
}

export function Topic({ overview, route: { name = "", samples }, isDark }) {
  const [topic] = useLive(`api/topic?name=${encodeURIComponent(name)}`);
  const title = html`<h1>Topic ${name}</h1>`;
  if (!topic) return html`${title}${topic === null && html`<p class="card">It has no writer or reader now.</p>`}`;
  const dead = overview.topics.find((it) => it.name === name)?.dead.map((place) => overview.processes[place].key) ?? [];
  const isOwnDeath = (it) => it.kind === "process_died" && dead.includes(it.processes[0].key);
  const findings = overview.findings.filter((it) => it.topic === name || isOwnDeath(it));
  const type = (it) => html`<pre class="card">${it.idl ?? `${it.name}, whose members its process does not announce`}</pre>`;
  return html`${title}
    <p class="lead">${findings.length ? "What is wrong with it now:" : "Nothing is wrong with it."}</p>
    <div>${findings.map((finding) => html`<${Finding} finding=${finding} />`)}</div>
    <h2>Rates</h2>
    <${Rates} topic=${topic} isDark=${isDark} />
    <h2>Writers and readers</h2>
    <${Table} headings=${["Endpoint", "QoS", ">Matches", ">Rate", ">Cached", "Listener calls", "Faults so far"]}>
      ${topic.endpoints.map((endpoint) => html`<${Endpoint} key=${endpoint.guid} endpoint=${endpoint} />`)}
    <//>
    <h2>Latest samples</h2>
    <div class="tools">
      <button id="samples" onClick=${() => amendRoute({ samples: !samples && "1" })}>${samples ? "Stop" : "Show samples"}</button>
      <span class="faint">They come from the writers' processes, so no reader is added.</span>
    </div>
    ${samples && html`<${Samples} name=${name} />`}
    <h2>${topic.types.length > 1 ? "Types" : "Type"}</h2>
    ${topic.types.map(type)}`;
}
