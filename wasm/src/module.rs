//! A module, read and validated.

use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

use rayon::prelude::*;
use sha2::{Digest, Sha256};
use wasmparser::{
    BinaryReader, ConstExpr, DataKind, ElementItems, ElementKind, ExternalKind, FuncType,
    FunctionBody, GlobalType, MemoryType, Name, NameSectionReader, Parser, Payload, RefType,
    SubType, TableInit, TableType, TypeRef, ValidPayload, Validator, WasmFeatures,
};

use crate::error::{Error, Result};

const FEATURES: WasmFeatures = WasmFeatures::WASM2
    .difference(WasmFeatures::SIMD)
    .union(WasmFeatures::TAIL_CALL)
    .union(WasmFeatures::EXTENDED_CONST)
    .union(WasmFeatures::MULTI_MEMORY)
    .union(WasmFeatures::FUNCTION_REFERENCES)
    .union(WasmFeatures::GC)
    .union(WasmFeatures::EXCEPTIONS)
    .union(WasmFeatures::LEGACY_EXCEPTIONS);

/// A part of a module's bytes.
pub type Span = Range<usize>;

/// A valid module.
#[derive(Default)]
pub struct Module {
    pub(crate) bytes: Vec<u8>,
    pub(crate) digest: [u8; 32],
    pub(crate) types: Vec<SubType>,
    /// The indices of each recursion group's types.
    pub(crate) groups: Vec<Range<usize>>,
    pub(crate) imports: Vec<Import>,
    /// The types of all of its functions, globals and tags, and all of its tables. The imported come first.
    pub(crate) functions: Vec<u32>,
    pub(crate) globals: Vec<GlobalType>,
    pub(crate) tags: Vec<u32>,
    pub(crate) tables: Vec<TableType>,
    /// The rest have only what it defines itself.
    pub(crate) bodies: Vec<Span>,
    pub(crate) global_values: Vec<Span>,
    pub(crate) table_values: Vec<Option<Span>>,
    pub(crate) memories: Vec<MemoryType>,
    pub(crate) elements: Vec<Elements>,
    pub(crate) data: Vec<Data>,
    pub(crate) exports: Vec<(String, ExternalKind, u32)>,
    pub(crate) start: Option<u32>,
    pub(crate) custom: Vec<(String, Span)>,
}

/// Something that a module needs.
#[derive(Debug)]
pub struct Import {
    /// The first of its two names.
    pub module: String,
    /// The second.
    pub name: String,
    pub(crate) ty: TypeRef,
}

/// The table or memory that an active segment is copied to, and the expression for where.
pub type Destination = (u32, Span);

pub struct Elements {
    pub ty: RefType,
    pub items: Vec<Item>,
    pub destination: Option<Destination>,
}

pub enum Item {
    Function(u32),
    Expression(Span),
}

pub struct Data {
    pub bytes: Span,
    pub destination: Option<Destination>,
}

impl From<wasmparser::Error> for Error {
    fn from(error: wasmparser::Error) -> Error {
        let missing = error.missing_wasm_feature().and_then(|it| it.iter_names().next());
        match missing.filter(|(_, feature)| !FEATURES.contains(*feature)) {
            Some((name, _)) => {
                let name = name.to_lowercase().replace('_', "-").replace("simd", "SIMD");
                Error::Unsupported(format!("the {name} proposal ({error})"))
            }
            None => Error::Invalid(error.to_string()),
        }
    }
}

impl Module {
    /// Reads the binary format, or the text format in UTF-8.
    ///
    /// # Errors
    /// If it is not valid, or needs a proposal that is left out.
    pub fn new(bytes: Vec<u8>) -> Result<Module> {
        let bytes = assemble(None, bytes)?;
        let mut module = Module { digest: Sha256::digest(&bytes).into(), ..Module::default() };
        let (mut validator, mut parser) = (Validator::new_with_features(FEATURES), Parser::new(0));
        parser.set_features(FEATURES);
        let mut bodies = Vec::new();
        for payload in parser.parse_all(&bytes) {
            let payload = payload?;
            if let ValidPayload::Func(function, body) = validator.payload(&payload)? {
                bodies.push((function, body));
            }
            module.add(payload)?;
        }
        let validate = |(function, body): (wasmparser::FuncToValidate<_>, _)| {
            function.into_validator(Default::default()).validate(&body).err()
        };
        if let Some(error) = bodies.into_par_iter().find_map_first(validate) {
            return Err(error.into());
        }
        Ok(Module { bytes, ..module })
    }

    pub(crate) fn imported_functions(&self) -> usize {
        self.functions.len() - self.bodies.len()
    }

    /// `None` for an imported function.
    pub(crate) fn body(&self, function: u32) -> Option<FunctionBody<'_>> {
        let index = (function as usize).checked_sub(self.imported_functions())?;
        Some(FunctionBody::new(self.reader(&self.bodies[index])))
    }

    /// That of a function which it imports, as it declares it.
    pub(crate) fn declared_type(&self, import: &Import) -> Option<&FuncType> {
        let TypeRef::Func(index) = import.ty else { return None };
        Some(self.types[index as usize].unwrap_func())
    }

    /// Its own number for the memory that it exports under this name.
    pub(crate) fn exported_memory(&self, name: &str) -> Option<usize> {
        let mut exports = self.exports.iter();
        exports.find(|it| it.0 == name && it.1 == ExternalKind::Memory).map(|it| it.2 as usize)
    }

    pub(crate) fn custom_section(&self, name: &str) -> Option<&[u8]> {
        self.custom_span(name).map(|span| &self.bytes[span.clone()])
    }

    fn custom_span(&self, name: &str) -> Option<&Span> {
        self.custom.iter().find(|(it, _)| it == name).map(|(_, span)| span)
    }

    /// From its section of names, which may be missing or malformed.
    pub(crate) fn function_name(&self, function: u32) -> Option<&str> {
        let names = NameSectionReader::new(self.reader(self.custom_span("name")?));
        let functions = names
            .map_while(Result::ok)
            .find_map(|it| if let Name::Function(names) = it { Some(names) } else { None })?;
        functions
            .into_iter()
            .map_while(Result::ok)
            .find(|it| it.index == function)
            .map(|it| it.name)
    }

    pub(crate) fn reader(&self, span: &Span) -> BinaryReader<'_> {
        BinaryReader::new_features(&self.bytes[span.clone()], span.start as u64, FEATURES)
    }

    fn add(&mut self, payload: Payload<'_>) -> Result<()> {
        match payload {
            Payload::TypeSection(section) => {
                for group in section {
                    let first = self.types.len();
                    self.types.extend(group?.into_types());
                    self.groups.push(first..self.types.len());
                }
            }
            Payload::ImportSection(section) => {
                section.into_imports().try_for_each(|it| it.map(|it| self.add_import(it)))?;
            }
            Payload::FunctionSection(section) => {
                section.into_iter().try_for_each(|it| it.map(|it| self.functions.push(it)))?;
            }
            Payload::TableSection(section) => {
                for table in section {
                    let table = table?;
                    self.tables.push(table.ty);
                    self.table_values.push(match table.init {
                        TableInit::RefNull => None,
                        TableInit::Expr(value) => Some(expression(&value)),
                    });
                }
            }
            Payload::MemorySection(section) => {
                self.memories = section.into_iter().collect::<Result<_, _>>()?
            }
            Payload::TagSection(section) => {
                section
                    .into_iter()
                    .try_for_each(|it| it.map(|it| self.tags.push(it.func_type_idx)))?;
            }
            Payload::GlobalSection(section) => {
                for global in section {
                    let global = global?;
                    self.globals.push(global.ty);
                    self.global_values.push(expression(&global.init_expr));
                }
            }
            Payload::ExportSection(section) => {
                for export in section {
                    let export = export?;
                    self.exports.push((export.name.into(), export.kind, export.index));
                }
            }
            Payload::StartSection { func, .. } => self.start = Some(func),
            Payload::ElementSection(section) => {
                self.elements =
                    section.into_iter().map(|it| elements(it?)).collect::<Result<_>>()?;
            }
            Payload::DataSection(section) => {
                self.data = section.into_iter().map(|it| it.map(data)).collect::<Result<_, _>>()?;
            }
            Payload::CustomSection(section) => {
                self.custom.push((section.name().into(), span(section.data_range())))
            }
            Payload::CodeSectionEntry(body) => self.bodies.push(span(body.range())),
            _ => {}
        }
        Ok(())
    }

    fn add_import(&mut self, wasmparser::Import { module, name, ty }: wasmparser::Import<'_>) {
        match ty {
            TypeRef::Func(ty) | TypeRef::FuncExact(ty) => self.functions.push(ty),
            TypeRef::Table(ty) => self.tables.push(ty),
            TypeRef::Global(ty) => self.globals.push(ty),
            TypeRef::Tag(ty) => self.tags.push(ty.func_type_idx),
            TypeRef::Memory(_) => {}
        }
        self.imports.push(Import { module: module.into(), name: name.into(), ty });
    }
}

/// The binary format, from that or from text. An error shows its place in the file at `path`.
pub fn assemble(path: Option<&Path>, bytes: Vec<u8>) -> Result<Vec<u8>> {
    match wat::Parser::new().parse_bytes(path, &bytes) {
        Ok(Cow::Owned(binary)) => Ok(binary),
        Ok(Cow::Borrowed(_)) => Ok(bytes),
        Err(error) => Err(Error::Invalid(error.to_string())),
    }
}

fn span(range: Range<u64>) -> Span {
    range.start as usize..range.end as usize
}

fn expression(expression: &ConstExpr<'_>) -> Span {
    span(expression.get_binary_reader().range())
}

fn elements(segment: wasmparser::Element<'_>) -> Result<Elements> {
    let (ty, items): (_, Result<Vec<_>, _>) = match segment.items {
        ElementItems::Functions(all) => {
            (RefType::FUNCREF, all.into_iter().map(|it| it.map(Item::Function)).collect())
        }
        ElementItems::Expressions(ty, all) => {
            (ty, all.into_iter().map(|it| it.map(|it| Item::Expression(expression(&it)))).collect())
        }
    };
    let (items, destination) = match segment.kind {
        ElementKind::Passive => (items?, None),
        ElementKind::Declared => (Vec::new(), None),
        ElementKind::Active { table_index, offset_expr } => {
            (items?, Some((table_index.unwrap_or(0), expression(&offset_expr))))
        }
    };
    Ok(Elements { ty, items, destination })
}

fn data(segment: wasmparser::Data<'_>) -> Data {
    let destination = match segment.kind {
        DataKind::Passive => None,
        DataKind::Active { memory_index, offset_expr } => {
            Some((memory_index, expression(&offset_expr)))
        }
    };
    let end = segment.range.end as usize;
    Data { bytes: end - segment.data.len()..end, destination }
}
