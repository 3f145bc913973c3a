// Who writes what for whom: processes in their hosts on both sides, and topics between them.

import { html, useEffect, useRef } from "./vendor/htm-preact/standalone.module.js";
import { Badge, Search, addressOf, colour, count, worst } from "./common.js";
import { group } from "./grouping.js";
import { searchTopics } from "./views.js";

const MOST_TOPICS = 20;
const MOST_PROCESSES = 18;
const WIDTH = 1100;
const ROW = 36;
const COLUMNS = { writers: 150, topics: WIDTH / 2, readers: WIDTH - 150 };

function topicNodes(topics) {
  return group(topics, MOST_TOPICS).map(({ members, start }) => ({
    id: `topic ${members[0].name}`,
    members,
    severity: worst(members.map((it) => it.severity)),
    ...(members.length === 1
      ? { label: start, route: { view: "topic", name: start } }
      : { label: `${start}… (${count(members.length, "topic")})`, route: { view: "graph", search: `${start}*` } }),
  }));
}

/** Each as its topic's node, its process's place and its severity. */
function linksOf(nodes, role) {
  const ends = (topic) => (role === "writers" ? topic.dead.map((place) => [place, "error"]) : []).concat(topic[role]);
  return nodes.flatMap((node) => node.members.flatMap(ends).map(([place, severity]) => ({ node, place, severity })));
}

function processNodes(processes, links, role) {
  const hosts = new Map();
  for (const place of new Set(links.map((it) => it.place))) {
    const { host, dead } = processes[place];
    const severity = worst(links.filter((it) => it.place === place).map((it) => it.severity));
    hosts.set(host, [...(hosts.get(host) ?? []), { ...processes[place], place, severity: dead ? "error" : severity }]);
  }
  const most = Math.max(2, Math.floor(MOST_PROCESSES / hosts.size));
  return [...hosts.keys()].sort().flatMap((host) =>
    group(hosts.get(host), most).map(({ members, start }) => ({
      id: `${role} ${members[0].key}`,
      host,
      members,
      severity: worst(members.map((it) => it.severity)),
      label: members.length === 1
        ? members[0].label + (members[0].dead ? ", dead" : "")
        : `${start}… (${count(members.length, "process")})`,
      route: { view: "graph", search: members.length === 1 ? members[0].label : `${start}*` },
    })));
}

function edgesOf(links, nodes, role) {
  const nodeAt = new Map(nodes.flatMap((node) => node.members.map(({ place }) => [place, node])));
  const edges = new Map();
  for (const { node, place, severity } of links) {
    const [source, target] = role === "writers" ? [nodeAt.get(place).id, node.id] : [node.id, nodeAt.get(place).id];
    const id = JSON.stringify([source, target]);
    edges.set(id, { id, source, target, severity: worst([severity, edges.get(id)?.severity]) ?? "" });
  }
  return [...edges.values()];
}

/** The nodes of each column in their order, and the edges. */
function build(overview, search) {
  const columns = { topics: topicNodes(searchTopics(overview, search)) };
  const edges = ["writers", "readers"].flatMap((role) => {
    const links = linksOf(columns.topics, role);
    columns[role] = processNodes(overview.processes, links, role);
    // Beside their topics, so that few edges cross.
    const rows = (node) => links.filter((it) => node.members.some(({ place }) => place === it.place))
      .map((it) => columns.topics.indexOf(it.node));
    const middle = new Map(columns[role].map((node) => [node, rows(node).reduce((sum, row, _, all) => sum + row / all.length, 0)]));
    columns[role].sort((a, b) => a.host.localeCompare(b.host) || middle.get(a) - middle.get(b));
    return edgesOf(links, columns[role], role);
  });
  return { columns, edges };
}

function arrange({ columns, edges }) {
  const hostsOf = (nodes) => [...new Set(nodes.map((it) => it.host))].filter((host) => host !== undefined);
  const rowsOf = (nodes) => nodes.length + 1.5 * hostsOf(nodes).length;
  const height = ROW * (Math.max(...Object.values(columns).map(rowsOf)) + 1);
  const nodes = Object.entries(columns).flatMap(([column, members]) => {
    const hosts = hostsOf(members);
    const step = Math.min(2 * ROW, (height - ROW) / rowsOf(members));
    const top = (height - step * (rowsOf(members) - 1)) / 2;
    const place = ({ id, label, severity = "", route, host }, row) => ({
      data: { id, label, severity, route, column, parent: host === undefined ? undefined : `host ${column} ${host}` },
      position: { x: COLUMNS[column], y: top + step * (row + (hosts.length && 1.5 * hosts.indexOf(host) + 1)) },
    });
    const box = (host) => ({ data: { id: `host ${column} ${host}`, label: host ? `host ${host}` : "unknown host" } });
    return [...hosts.map(box), ...members.map(place)];
  });
  return { height, elements: [...nodes, ...edges.map((data) => ({ data }))] };
}

function styles() {
  const marked = (severity) => [
    { selector: `node[severity = "${severity}"]`, style: { "border-color": colour(severity), "border-width": 2.5 } },
    {
      selector: `edge[severity = "${severity}"]`,
      style: { "line-color": colour(severity), "target-arrow-color": colour(severity), "line-style": "dashed", width: 2.5, "z-index": 2 },
    },
  ];
  return [
    {
      selector: "node",
      style: {
        label: "data(label)", shape: "rectangle", width: 240, height: 26, color: colour("text"), "font-size": 13,
        "font-family": "system-ui, sans-serif", "text-valign": "center", "text-wrap": "ellipsis", "text-max-width": 230,
        "background-color": colour("card"), "border-width": 1, "border-color": colour("edge"),
      },
    },
    { selector: 'node[column = "topics"]', style: { shape: "round-rectangle", width: 300, "text-max-width": 290, color: colour("link") } },
    {
      selector: ":parent",
      style: { "text-valign": "top", "text-margin-y": -3, color: colour("faint"), "background-color": colour("page"), "border-color": colour("line") },
    },
    {
      selector: "edge",
      style: {
        width: 1.2, "curve-style": "straight", "source-endpoint": "50% 0", "target-endpoint": "-50% 0",
        "target-arrow-shape": "triangle", "arrow-scale": 0.8, "line-color": colour("edge"), "target-arrow-color": colour("edge"),
      },
    },
    ...marked("warning"),
    ...marked("error"),
    { selector: ".dimmed", style: { opacity: 0.15 } },
  ];
}

function draw(container, { height, elements }) {
  const graph = cytoscape({
    container, elements, style: styles(), layout: { name: "preset", fit: false },
    userZoomingEnabled: false, userPanningEnabled: false, autoungrabify: true, autounselectify: true,
  });
  const fit = () => {
    const zoom = container.clientWidth / WIDTH;
    container.style.height = `${height * zoom}px`;
    graph.resize().viewport({ zoom, pan: { x: 0, y: 0 } });
  };
  fit();
  addEventListener("resize", fit);
  graph.on("tap", "node[route]", ({ target }) => (location.hash = addressOf(target.data("route"))));
  graph.on("mouseover", "node[route]", ({ target }) => {
    container.style.cursor = "pointer";
    graph.edges().difference(target.connectedEdges()).addClass("dimmed");
  });
  graph.on("mouseout", "node[route]", () => {
    container.style.cursor = "";
    graph.edges().removeClass("dimmed");
  });
  return () => {
    removeEventListener("resize", fit);
    graph.destroy();
  };
}

export function Graph({ overview, route, isDark }) {
  const container = useRef();
  const graph = build(overview, route.search);
  const picture = arrange(graph);
  useEffect(() => draw(container.current, picture), [JSON.stringify(picture), isDark]);
  const item = (node) => html`<li key=${node.id}>
    <a href=${addressOf(node.route)}>${node.label}</a> <${Badge} severity=${node.severity} />
  </li>`;
  return html`<h1>Graph</h1>
    <p class="lead">
      Samples flow from left to right. A dashed link has an <span class="error toned">error</span> or ${" "}
      a <span class="warning toned">warning</span>. Click a topic to open it, and a process or a group to see it alone.
    </p>
    <${Search} route=${route}>${route.search && html`<a href="#/graph">Show all</a>`}<//>
    <div class="card">
      <div class="columns"><span>Processes that write</span><span>Topics</span><span>Processes that read</span></div>
      ${!graph.columns.topics.length && html`<p>No topic ${route.search ? "matches this search" : "has a writer or a reader"}.</p>`}
      <div ref=${container} role="img" aria-label="The graph. The list below has the same nodes."></div>
    </div>
    <details>
      <summary>The same as a list</summary>
      <div class="columns">${Object.keys(COLUMNS).map((column) => html`<ul aria-label=${column}>${graph.columns[column].map(item)}</ul>`)}</div>
    </details>`;
}
