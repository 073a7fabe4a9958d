@echo off
rem Starts the app in the folder of this file, or in a folder that is dropped on it.
set "folder=%~1"
if not defined folder set "folder=%~dp0."
"%~dp0shotcrete.exe" app "%folder%"
if errorlevel 1 pause
