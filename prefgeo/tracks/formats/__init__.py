"""One module for each format that is read. `recognition` chooses among them, and each gives a raw `Table`.

`rows` and `sheets` are not formats: they hold what text files, workbooks and GIS files share.
"""
