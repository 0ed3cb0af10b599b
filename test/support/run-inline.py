"""Runs `up` on __main__.py of the project in the working directory, through the Automation API: that needs no language host."""

import runpy
import sys

from pulumi import automation

workspace = automation.LocalWorkspace(work_dir=".", program=lambda: runpy.run_path("__main__.py") and None)
automation.Stack.select(sys.argv[1], workspace).up(on_output=print, color="never")
