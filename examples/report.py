#!/usr/bin/env python3
"""Reads the latest valuations into pandas, prints each book's totals, and saves both as an Excel workbook.

    python3 examples/report.py valuations.xlsx

It needs pandas and openpyxl. TICKMARK_API_URL and TICKMARK_TOKEN say where the API is and who is asking.
"""
import os
import sys

import pandas as pd

api = os.environ.get("TICKMARK_API_URL", "http://127.0.0.1:8080")
token = os.environ.get("TICKMARK_TOKEN")

# With format=csv and no limit, a route gives all its rows. Names are read as text, so that 007 and NA stay as they are.
valuations = pd.read_csv(
    f"{api}/v1/valuations?format=csv",
    storage_options={"Authorization": f"Bearer {token}"} if token else None,
    dtype={"trade_id": str, "book": str, "underlying": str, "currency": str, "run_id": str},
    keep_default_na=False,
    na_values=[""],
)

# A position that failed has no value, and a sum would pass over it in silence. So count those beside the sum.
valuations["failed"] = valuations["status"] == "failed"
totals = valuations.groupby(["book", "currency"], dropna=False)[["value", "failed"]].sum().round(2).reset_index()
print(totals.to_string(index=False))

with pd.ExcelWriter(sys.argv[1]) as workbook:
    totals.to_excel(workbook, sheet_name="Totals", index=False)
    valuations.to_excel(workbook, sheet_name="Valuations", index=False)
