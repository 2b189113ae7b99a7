site_name: dubins-mtsp
use_directory_urls: false  # so that the pages open from disk
hooks: [docs/tools/site.py]
theme:
  name: material
  font: false  # fonts would come from the network
  # With the contents in the left column, whole lines of code fit beside it.
  features: [navigation.sections, navigation.footer, toc.integrate, content.code.copy]
extra_css: [docs/site.css]
markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: /benchmarks/
nav:
  - Home: README.md
  - Concepts: docs/concepts.md
  - Tutorials:
      - docs/tutorials/policy.md
      - docs/tutorials/problem.md
      - docs/tutorials/missions.md
      - docs/tutorials/fields.md
  - Flying:
      - docs/missions.md
      - docs/surveys.md
      - docs/airspace.md
      - docs/sorties.md
      - docs/terrain.md
      - docs/changes.md
  - Research:
      - docs/training.md
      - docs/evaluating.md
      - docs/environments.md
      - docs/dispatch.md
      - docs/workbench.md
  - Reference:
      - docs/reference/commands.md
      - docs/reference/api.md
      - docs/methods.md
      - docs/formats.md
  - Background:
      - docs/results.md
      - docs/search.md
      - docs/paper.md
      - docs/architecture.md
      - CONTRIBUTING.md
