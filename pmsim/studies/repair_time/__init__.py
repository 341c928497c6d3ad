"""When does assuming instant repair mislead?"""
