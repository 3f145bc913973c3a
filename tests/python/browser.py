"""`vigil monitor`, the processes that it watches, and Chromium on its page."""

import os
import subprocess
import tempfile
import unittest
import urllib.request

from selenium import webdriver

from support import until


class MonitorCase(unittest.TestCase):
    def start(self, *command):
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1
        )
        self.addCleanup(process.communicate)
        self.addCleanup(process.kill)
        return process

    def node(self, *arguments):
        return self.start(os.environ["MONITORED_NODE"], *arguments)

    def start_monitor(self):
        self.monitor = self.start(os.environ["VIGIL"], "monitor", "--listen", "127.0.0.1:0")
        self.address = self.monitor.stdout.readline().split()[-1]

    def fetch(self, path, method="GET", **headers):
        request = urllib.request.Request(self.address + path, headers=headers, method=method)
        with urllib.request.urlopen(request) as response:
            return response.read().decode()

    def open_page(self, route=""):
        home = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self.addCleanup(home.cleanup)
        options = webdriver.ChromeOptions()
        options.binary_location = os.environ["CHROMIUM"]
        # Its sandbox cannot start as root, which a namespace makes everyone.
        for flag in ("headless", "no-sandbox", "disable-gpu", "disable-dev-shm-usage"):
            options.add_argument(f"--{flag}")
        options.add_argument("--window-size=1280,900")
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        variables = {"HOME": home.name, "TMPDIR": home.name, "PATH": os.defpath}
        service = webdriver.ChromeService(os.environ["CHROMEDRIVER"], env=variables)
        self.page = webdriver.Chrome(options, service)
        self.addCleanup(self.page.quit)
        self.addCleanup(self.expect_no_script_error)
        self.page.get(f"{self.address}/{route}")

    def expect_no_script_error(self):
        log = self.page.get_log("browser")
        errors = [it for it in log if it["level"] == "SEVERE" and it["source"] != "network"]
        self.assertEqual(errors, [])

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((it) => it.textContent)"
        return self.page.execute_script(script, selector)

    def find(self, selector, *parts):
        """Waits for an element whose text has all the parts, and returns that text."""

        def matching():
            return [it for it in self.texts(selector) if all(part in it for part in parts)]

        try:
            return until(matching)[0]
        except AssertionError:
            raise AssertionError(f"no {selector} with {parts} in {self.texts('body')}") from None

    def visit(self, route):
        self.page.execute_script("location.hash = arguments[0]", route)
