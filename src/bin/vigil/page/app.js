// The frame of the page: its navigation, its theme and the view that the address names.

import { html, render, useEffect, useState } from "./vendor/htm-preact/standalone.module.js";
import { Badge, addressOf, currentRoute, useLive } from "./common.js";
import { Graph } from "./graph.js";
import { Topic } from "./topic.js";
import { Problems, Processes, Timeline, Topics } from "./views.js";

const TABS = { problems: Problems, graph: Graph, timeline: Timeline, topics: Topics, processes: Processes };

function useRoute() {
  const [route, setRoute] = useState(currentRoute);
  useEffect(() => {
    const follow = () => setRoute(currentRoute());
    addEventListener("hashchange", follow);
    follow();
  }, []);
  return route;
}

/** The system's theme, until the button chooses another. */
function useTheme() {
  const [chosen, choose] = useState(localStorage.getItem("theme"));
  const isDark = chosen ? chosen === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  document.documentElement.classList.toggle("dark", isDark);
  const toggle = () => {
    localStorage.setItem("theme", isDark ? "light" : "dark");
    choose(localStorage.getItem("theme"));
  };
  return [isDark, toggle];
}

function App() {
  const route = useRoute();
  const [isDark, toggleTheme] = useTheme();
  const [overview, isCutOff] = useLive("api/overview");
  const isTopic = route.view === "topic";
  const tab = isTopic ? "topics" : Object.hasOwn(TABS, route.view) ? route.view : "problems";
  const View = isTopic ? Topic : TABS[tab];
  const problems = overview?.finding_count;
  document.title = `${problems ? `(${problems}) ` : ""}Vigil monitor`;
  const link = (view) => html`<a href=${addressOf({ view, search: route.search })} aria-current=${view === tab && "page" || undefined}>
    ${view[0].toUpperCase() + view.slice(1)} ${" "}
    ${view === "problems" && html`<${Badge} severity=${overview?.findings[0]?.severity}>${problems}<//>`}
  </a>`;
  return html`
    <header>
      <strong>Vigil monitor</strong>
      <nav>${Object.keys(TABS).map(link)}</nav>
      <span class="faint">${overview && `Domain ${overview.domain}`}</span>
      <button onClick=${toggleTheme}>${isDark ? "Light" : "Dark"} theme</button>
    </header>
    <main>
      ${isCutOff && html`<p class="card error" role="alert">The monitor does not answer, so this page is out of date.</p>`}
      ${overview && html`<${View} overview=${overview} route=${route} isDark=${isDark} />`}
    </main>`;
}

addEventListener("keydown", (event) => {
  const search = document.getElementById("search");
  if (event.key === "/" && search && event.target !== search) {
    event.preventDefault();
    search.focus();
  }
});
render(html`<${App} />`, document.body);
