"""The monitor's page in a real browser, and its metrics."""

import os
import re
import subprocess
import urllib.error
import urllib.parse

from selenium.webdriver import ActionChains, Keys

from browser import MonitorCase
from support import until

MARKUP = "<img src=x onerror=\"document.title='hacked'\"></script><b>"


class Page(MonitorCase):
    def test_the_page_shows_a_mismatch_a_missed_deadline_and_a_crash(self):
        self.start_monitor()
        self.open_page()
        self.find("h1", "Nobody is in domain 0")
        sensor = self.node("sensor", "heat", "writer", "best-effort", "deadline")
        self.node("display", "heat", "reader", "best-effort", "deadline")
        self.find("main", "Nothing is wrong", "2 processes on 1 host, with 1 topic")

        logger = self.node("logger", "heat", "reader")
        self.find(
            "[data-kind=mismatch]", "heat", f"logger (pid {logger.pid})", "RELIABILITY", "Fix"
        )
        print(file=sensor.stdin)
        self.find("[data-kind=deadline_missed]", "The reader in display", "within 2s")
        self.find("[data-kind=deadline_missed]", "The writer in sensor")
        sensor.kill()
        self.find(".finding:first-of-type", f"sensor (pid {sensor.pid}) died", "It wrote heat")

        self.visit("#/graph")
        self.find("[aria-label=writers] li", "sensor", "dead", "error")
        self.monitor.terminate()
        self.assertEqual(self.monitor.wait(), 0)
        self.find("[role=alert]", "does not answer")

    def test_a_failover_reads_as_a_story(self):
        self.start_monitor()
        self.node("pump", "commands", "reader", "exclusive")
        self.node("backup", "commands", "writer", "exclusive")
        self.open_page("#/topic?name=commands")
        until(lambda: re.search(r'dds_samples_total.*"pump".* [1-9]\d+', self.fetch("/metrics")))
        primary = self.node("primary", "commands", "writer", "exclusive", "strong")
        self.visit("#/timeline")
        self.find("tr", "the writer in primary", "took over from the one in backup")
        primary.kill()
        self.find("tr", "primary", "died")
        story = self.find("tr", "commands", "the writer in backup", "took over")
        self.assertRegex(story, r"took over [\d.]+ [µm]?s after the one in primary .* was lost")

    def test_markup_from_peers_stays_text(self):
        writer = self.node(MARKUP, MARKUP, "writer", "best-effort")
        self.node("reader", MARKUP, "reader")
        print(f"said {MARKUP}", file=writer.stdin)
        self.start_monitor()
        self.open_page()
        self.find(".finding a", MARKUP)
        topic = f"#/topic?name={urllib.parse.quote(MARKUP, safe='')}&samples=1"
        for route, selector, text in [
            ("#/graph", "[aria-label=topics] a", MARKUP),
            ("#/timeline?all=1", "td", f"{MARKUP} (pid {writer.pid}) joined"),
            ("#/topics", "td a", MARKUP),
            ("#/processes", "td a", f"{MARKUP} (pid"),
            (topic, ".sample", "said <img src=x"),
            (topic, "pre", "string text;"),
        ]:
            self.visit(route)
            self.find(selector, text)
            self.assertEqual(self.texts("main img, main script, td > b, a > b"), [])
        self.assertNotIn("hacked", self.page.title)

    def test_the_keyboard_reaches_a_topic_of_a_large_plant(self):
        self.start(os.environ["PLANT"], "6")
        self.start_monitor()
        self.open_page("#/graph")
        self.find("[aria-label=topics] li", "cells/5/", "22 topics")
        self.find("[aria-label=topics] li", "boiler/temperature", "error")
        self.assertLessEqual(len(self.texts("[aria-label=topics] li")), 20)

        self.visit("#/topics")
        self.find("h1", "135 topics")
        first_cell = [it for it in self.texts("td a") if it.startswith("cells/0/")]
        self.assertEqual(first_cell, [f"cells/0/sensor{number}" for number in range(22)])
        ActionChains(self.page).send_keys("/", "3/sensor21").perform()
        self.find("h1", "1 topic")
        until(lambda: self.page.current_url.endswith("#/topics?search=3%2Fsensor21"))
        until(lambda: len(self.texts("tbody tr")) == 1)
        ActionChains(self.page).send_keys(Keys.TAB, Keys.ENTER).perform()
        self.find("h1", "Topic cells/3/sensor21")
        self.find("tr", "writer in", "cell3", "RELIABLE")
        self.find(".u-title", "Samples")

        script = "return getComputedStyle(document.body).backgroundColor"
        light = self.page.execute_script(script)
        self.page.find_element("css selector", "header button").send_keys(Keys.ENTER)
        until(lambda: self.page.execute_script(script) != light)
        loaded = "return performance.getEntriesByType('resource').map((it) => it.name)"
        self.assertTrue(all(it.startswith(self.address) for it in self.page.execute_script(loaded)))

    def test_a_number_is_split_only_in_a_group_that_was_opened(self):
        self.start_monitor()
        self.open_page()
        script = """
            const [names, done] = arguments;
            import("/grouping.js").then(({ group }) =>
                done(group(names.map((name) => ({ name })), 20).map((it) => it.start)));
        """
        cells = [f"cell{number}" for number in range(44)]
        self.assertEqual(self.page.execute_async_script(script, [*cells, "pump"]), ["cell", "pump"])
        opened = self.page.execute_async_script(script, cells)
        self.assertEqual(opened, cells[:10] + cells[30:40])


class Server(MonitorCase):
    def test_promtool_accepts_the_metrics(self):
        writer = self.node(MARKUP + "\\", "heat\\", "writer", "deadline")
        self.node("display", "heat\\", "reader", "deadline")
        self.start_monitor()
        until(lambda: re.search(r'dds_samples_total.*"display".* [1-9]', self.fetch("/metrics")))
        print(file=writer.stdin)
        missed = (
            r'dds_requested_deadline_missed_total\{topic="heat\\\\",.*process="display",'
            r'.*entity="[0-9a-f]{32}"\} [1-9]'
        )
        until(lambda: re.search(missed, self.fetch("/metrics")))
        metrics = self.fetch("/metrics")
        self.assertIn("dds_liveliness_lost_total{", metrics)
        check = subprocess.run(
            [os.environ["PROMTOOL"], "check", "metrics"],
            input=metrics,
            capture_output=True,
            text=True,
            check=False,
        )
        self.assertEqual((check.returncode, check.stdout + check.stderr), (0, ""))
        open_metrics = self.fetch("/metrics", Accept="application/openmetrics-text; version=1.0.0")
        self.assertIn("# TYPE dds_liveliness_lost counter\n", open_metrics)
        self.assertTrue(open_metrics.endswith("\n# EOF\n"))

    def test_the_server_only_reads_and_only_for_its_own_names(self):
        self.start_monitor()
        self.assertIn("Vigil monitor", self.fetch("/", Host="localhost:7380"))
        for status, path, arguments in [
            (403, "/metrics", {"Host": "elsewhere.example"}),
            (405, "/api/overview", {"method": "POST"}),
            (404, "/../Cargo.toml", {}),
        ]:
            with self.assertRaises(urllib.error.HTTPError) as refusal:
                self.fetch(path, **arguments)
            refusal.exception.close()
            self.assertEqual(refusal.exception.code, status)
        taken = self.address.removeprefix("http://")
        second = self.start(os.environ["VIGIL"], "monitor", "--listen", taken)
        self.assertEqual(second.wait(), 3)
