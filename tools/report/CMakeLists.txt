# `viewsan report`.
