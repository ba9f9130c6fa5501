"""One module for each format that is read. `recognition` finds them by itself, so a new one touches nothing else.

A file is opened in steps: a `File` of bytes, then `Text` or NetCDF `Arrays`, then a raw `Table`. A format joins in
at any step. Its module has:

``TAKES``
    `File`, `Text`, `Arrays` or `Table`.
``recognises(content)``
    Whether the content is in this format. No two formats may claim the same content.
``read(content, options)``
    The content at a later step. A format that takes a `Table` gives it back, with what it knows of the columns.
``SUFFIXES``, if it has its own
    The endings of the files to open in a folder or a zip.

What no format claims is read as delimited text, or by the CF conventions.
"""
