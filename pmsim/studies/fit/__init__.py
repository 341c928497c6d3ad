"""What does a failure log say?"""
