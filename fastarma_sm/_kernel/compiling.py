"""The build step that ``pyproject.toml`` names. Nothing imports this at run time."""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from setuptools import Extension
from setuptools.command.build_ext import build_ext


class SideBySide(build_ext):
    """Compiles the sources at once. setuptools has that only for separate extensions."""

    def build_extension(self, ext: Extension) -> None:
        compile_in_turn = self.compiler.compile

        def compile_at_once(sources: list[str], **options: Any) -> list[str]:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                each = pool.map(lambda source: compile_in_turn([source], **options), sources)
                return [name for objects in each for name in objects]

        if self.compiler.compiler_type == "unix":  # MSVC sets itself up within its first call
            self.compiler.compile = compile_at_once
        super().build_extension(ext)
