"""A MkDocs hook. The site has the checkout's layout, so that a page's links work on a code host too."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, set_exclusions

ROOT = Path(__file__).parents[2]
_PUBLISHED = (
    "README.md",
    "CONTRIBUTING.md",
    "LICENSE",
    "docs/**/*.*",
    "examples/**/*.*",
    "benchmarks/**/*.md",
)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    of_the_theme = [file for file in files if file.src_dir != config.docs_dir]
    paths = (path.relative_to(ROOT) for pattern in _PUBLISHED for path in ROOT.glob(pattern))
    kept = (path.as_posix() for path in paths if not {"tools", "__pycache__"} & set(path.parts))
    own = [File(path, str(ROOT), config.site_dir, config.use_directory_urls) for path in kept]
    set_exclusions(own, config)
    return Files([*of_the_theme, *own])
