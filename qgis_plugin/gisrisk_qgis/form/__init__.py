"""The dock's pages, on which a study is described, and their controls."""
