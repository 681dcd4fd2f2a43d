"""The pages, one part of the work a module. Each has a `section` of pages and their actions."""
