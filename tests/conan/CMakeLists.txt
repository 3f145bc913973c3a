cmake_minimum_required(VERSION 3.22)
project(ConanConsumer LANGUAGES CXX)

find_package(VigilDDS 0.1 REQUIRED)
include(../consumers/app/app.cmake)
