# `viewsan explore` and `viewsan replay`.
