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
_UNPUBLISHED_FOLDERS = {"tools", "__pycache__"}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Return the theme's files, and the checkout's published ones in place of the folder docs."""
    theme_files = [file for file in files if file.src_dir != config.docs_dir]
    published = []
    for path in _published_paths():
        published.append(File(path.as_posix(), str(ROOT), config.site_dir, config.use_directory_urls))
    set_exclusions(published, config)
    return Files([*theme_files, *published])


def _published_paths() -> list[Path]:
    paths = []
    for pattern in _PUBLISHED:
        paths += [path.relative_to(ROOT) for path in ROOT.glob(pattern)]
    return [path for path in paths if _UNPUBLISHED_FOLDERS.isdisjoint(path.parts)]
