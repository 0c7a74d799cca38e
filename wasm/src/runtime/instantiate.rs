//! The second half of instantiation: initialising, in the order that the standard gives.

use std::sync::Arc;

use wasmparser::ExternalKind;

use super::addresses::Address;
use super::constants::evaluate;
use super::link::Linked;
use super::objects::new_array_of;
use super::{Export, Func, Instance, Store, Value, tables};
use crate::abi::Trap;
use crate::error::Result;
use crate::linkage::Callee;
use crate::module::{Destination, Elements, Item, Module};
use crate::types::Type;

impl Linked {
    pub fn function(&self, store: &Store<'_>, index: u32) -> Func {
        let address = match self.linkage.functions.get(index as usize) {
            Some(&Callee::Foreign(scalar)) => store.addresses.scalars[scalar as usize],
            _ => self.code.function(index),
        };
        Func { address, store: store.number }
    }
}

pub fn instantiate(store: &mut Store<'_>, linked: Linked) -> Result<Instance> {
    let module = &store.program.modules[linked.index];
    store.roots.code.borrow_mut().push(Arc::clone(&linked.code));
    for (&global, value) in
        linked.owned.globals.iter().rev().zip(module.global_values.iter().rev()).rev()
    {
        let (field, place) = store.addresses.globals[global];
        store.scope(|store| {
            evaluate(store, &linked, value).and_then(|value| store.set(field.ty, place, value))
        })?;
    }
    let own_tables = module
        .tables
        .iter()
        .zip(&linked.owned.tables)
        .skip(module.tables.len() - module.table_values.len());
    for ((ty, &table), value) in own_tables.zip(&module.table_values) {
        let value =
            value.as_ref().map_or(Ok(Value::Null), |value| evaluate(store, &linked, value))?;
        tables::initialise(store, store.addresses.tables[table], ty.initial, value)?;
    }
    // All are made before any is copied, since a trap may leave the instance's functions in an imported table.
    let segments = module.elements.iter().zip(&linked.linkage.elements);
    let values = segments.map(|(segment, &root)| make_segment(store, &linked, segment, root));
    let values = values.collect::<Result<Vec<_>>>()?;
    for (segment, values) in module.elements.iter().zip(values) {
        if let Some((table, start)) = destination(store, &linked, &segment.destination)? {
            tables::write(
                store,
                store.addresses.tables[linked.owned.tables[table]],
                start,
                &values,
            )?;
        }
    }
    copy_data(store, &linked, module)?;
    if let Some(start) = module.start {
        store.call(linked.function(store, start), &[])?;
    }
    Ok(exports(store, &linked, module))
}

/// Gives its values. Only a passive one keeps them.
fn make_segment(
    store: &mut Store<'_>,
    linked: &Linked,
    segment: &Elements,
    root: u32,
) -> Result<Vec<Value>> {
    let values = segment.items.iter().map(|item| match item {
        Item::Function(index) => Ok(Value::Func(linked.function(store, *index))),
        Item::Expression(value) => evaluate(store, linked, value),
    });
    let values = values.collect::<Result<Vec<_>>>()?;
    let ty = Type::Ref(store.program.naming(linked.index).reference(segment.ty));
    let kept = if segment.destination.is_none() { values.len() as u32 } else { 0 };
    let array = new_array_of(store, None, ty, kept, |index| values[index as usize])?;
    store.set(tables::ARRAY, root, Value::Object(array)).map(|()| values)
}

fn destination(
    store: &mut Store<'_>,
    linked: &Linked,
    place: &Option<Destination>,
) -> Result<Option<(usize, u32)>> {
    let Some((index, start)) = place else { return Ok(None) };
    let Value::I32(start) = evaluate(store, linked, start)? else {
        unreachable!("the module is valid")
    };
    Ok(Some((*index as usize, start as u32)))
}

fn copy_data(store: &mut Store<'_>, linked: &Linked, module: &Module) -> Result<()> {
    for (data, &extent) in module.data.iter().zip(&linked.linkage.data) {
        if let Some((memory, start)) = destination(store, linked, &data.destination)? {
            let (bytes, (memory, _)) = (
                &module.bytes[data.bytes.clone()],
                &mut store.addresses.memories[linked.owned.memories[memory]],
            );
            memory
                .bytes()
                .get_mut(start as usize..start as usize + bytes.len())
                .ok_or(Trap::Memory)?
                .copy_from_slice(bytes);
            store.addresses.scalars[extent as usize + 1] = 0;
        }
    }
    Ok(())
}

fn exports(store: &Store<'_>, linked: &Linked, module: &Module) -> Instance {
    let address = |kind, index: u32| match kind {
        ExternalKind::Func | ExternalKind::FuncExact => {
            Address::Function(linked.function(store, index))
        }
        ExternalKind::Table => Address::Table(linked.owned.tables[index as usize]),
        ExternalKind::Memory => Address::Memory(linked.owned.memories[index as usize]),
        ExternalKind::Global => Address::Global(linked.owned.globals[index as usize]),
        ExternalKind::Tag => Address::Tag(linked.linkage.tags[index as usize] as usize),
    };
    Instance(
        module
            .exports
            .iter()
            .map(|(name, kind, index)| {
                (name.clone(), Export { address: address(*kind, *index), store: store.number })
            })
            .collect(),
    )
}
