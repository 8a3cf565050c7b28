"""The ``skquant`` command. Of the rest of the package, it uses only the public names."""
