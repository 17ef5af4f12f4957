site_name: feeder-smc
site_description: What the customers of a distribution feeder will live through
strict: true
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another site
extra_css: [site.css]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Your feeder: [your-feeder.md, models.md]
  - Wind and outage history: [wind.md, weather-files.md, history.md]
  - Protection and sags: [protection.md, coordination.md, voltage-quality.md]
  - Restoration: [restoration.md, after-a-fault.md]
  - Studies: [sweeps.md, planning.md, reporting.md, report.md]
  - Reference:
      - reference/tables.md
      - reference/study-file.md
      - reference/commands.md
      - reference/python.md
      - interface.md
      - glossary.md
  - Behind the figures: [model.md, validation.md, performance.md, architecture.md]
