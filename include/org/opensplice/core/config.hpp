#pragma once

// OpenSplice's macros for code that builds with or without C++11, which Vigil always has.

#ifndef OSPL_USE_CXX11
#define OSPL_USE_CXX11
#endif
#define OSPL_CXX11_STD_MODULE ::std
#define OSPL_ENUM enum class
#define OSPL_ENUM_LABEL(scope, Enum, label) scope::Enum::label
#define OSPL_UNSCOPED_ENUM_LABEL(Enum, label) Enum::label
