# The manual as a site: `mkdocs build --strict -f .ci/mkdocs.yml`, or `mkdocs serve -f .ci/mkdocs.yml`.
site_name: zxcontract
docs_dir: ../docs
site_dir: ../site
hooks: [site_pages.py]

theme: readthedocs

markdown_extensions:
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [..]
          options:
            docstring_style: null
            show_root_heading: true
            show_source: false
            separate_signature: true
            members_order: source
            filters: ["!^_"]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Overview: index.md
  - Amplitudes:
      - tutorial.md
      - methods.md
      - large-jobs.md
      - parity-engine.md
      - search.md
      - checkpoints-and-clusters.md
  - Shots and noise:
      - shots.md
      - noise.md
      - stim.md
  - Energies:
      - energies.md
      - observables.md
  - The backend and plug-ins:
      - networks.md
      - plugins.md
      - pennylane.md
  - The paper's method:
      - architecture.md
      - gpu.md
  - Reference:
      - api.md
      - routes.md
      - docstrings.md
      - circuits.md
      - openqasm.md
      - conventions.md
      - plan-files.md
  - The project:
      - figures.md
      - comparisons.md
      - development.md
      - Licence: licence.md
