"""Sums a table with four threads, from 500 Parquet files or from one. Usage: duckdb_query.py make | parts | whole"""
import sys

import duckdb

duckdb.execute('set threads = 4')
if sys.argv[1] == 'make':
    duckdb.execute('create table t as select i // 1000 as day, i % 97 as shop, hash(i) % 1000 as sum from range(500000) r(i)')
    duckdb.execute("copy t to 'parts' (format parquet, partition_by day)")
    duckdb.execute("copy t to 'whole.parquet'")
else:
    files = 'parts/*/*.parquet' if sys.argv[1] == 'parts' else 'whole.parquet'
    print(duckdb.execute(f"select shop, sum(sum) from '{files}' group by shop order by shop").fetchone())
