"""Read a page as its user sees it."""


def rows(page, table):
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    texts = page.locator(f"{table} tbody tr").evaluate_all(script)
    return [[" ".join(text.split()) for text in row] for row in texts]


def value(text):
    return float(text.replace(",", "").replace("\N{MINUS SIGN}", "-").rstrip("%*"))
