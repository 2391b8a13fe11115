"""tngraph"""
