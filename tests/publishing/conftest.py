import shutil

import pytest

from lifetest.resources import ROOT

FRONT_MATTER = (ROOT / "book" / "_report.md").read_text().partition("\n\n")[0]
TOC = """
format: jb-book
root: index
parts:
  - numbered: 2
    chapters: [{file: first}, {file: second}]
  - chapters: [{file: bibliography}]
"""
FIRST = r"""
# First

```{code-cell} ipython3
:tags: [parameters]
replications = 1000
seed = 1
```

```{code-cell} ipython3
import numpy as np
drawn = np.random.default_rng(seed).random()
```

$$
\operatorname{E}(x) = 1
$$ (eq-first-mean)

We drew {eval}`f"{drawn:.6f}"`, as {cite:t}`cohen1963` might.

+++ {"exercise": "Sum", "level": 1}

Add the numbers.

+++ {"tags": ["solution"]}

Secret reasoning.

```{code-cell} ipython3
---
tags: [solution]
answer: 731
---
answer = 700 + 31
```
"""
SECOND = """
# Second

See {eq}`eq-first-mean`.

```{code-cell} ipython3
print("table.csv")
```
"""


@pytest.fixture(scope="session")
def write_small_book():
    """A function that lays out the sources of a book with two short chapters."""

    def write(root):
        (root / "book").mkdir(parents=True)
        (root / "data").mkdir()
        for name in ("_config.yml", "book/references.bib", "book/bibliography.md"):
            shutil.copyfile(ROOT / name, root / name)
        (root / "data" / "table.csv").write_text("time\n1\n")
        (root / "book" / "_toc.yml").write_text(TOC)
        (root / "book" / "index.md").write_text("# Front\n\nWelcome.\n")
        for name, text in {"first": FIRST, "second": SECOND}.items():
            (root / "book" / f"{name}.md").write_text(f"{FRONT_MATTER}\n{text}")
        return root

    return write
