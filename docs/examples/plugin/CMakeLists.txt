cmake_minimum_required(VERSION 3.20)
project(smoother LANGUAGES C)

find_package(echobeat REQUIRED)
echobeat_add_plugin(smoother smoother.c)
